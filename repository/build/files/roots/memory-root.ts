import type { BuildPath } from "../build-path.js";
import { memoryLocation } from "./locations.js";
import type { FoundFile, MountedRoot } from "./root.js";
import type { OutputDraft } from "./scratch.js";
import { TreeRoot } from "./tree-root.js";

interface MemoryFile extends FoundFile {
  readonly mode: number;
  readonly bytes: Buffer;
}

export class MemoryRoot extends TreeRoot<MemoryFile> implements MountedRoot {
  destination(path: BuildPath): string {
    return memoryLocation(path);
  }

  put(path: BuildPath, draft: OutputDraft, mode: number): void {
    this.checkRoomFor(path);
    const { hash } = draft;
    const bytes = draft.bytes();
    // Each reader gets a copy, which it is free to change.
    this.add(path, {
      location: memoryLocation(path),
      mode,
      bytes,
      sizeAndTime: undefined,
      attributes: () => ({ kind: "file", size: bytes.length, modified: undefined, mode }),
      changedAfter: () => false,
      hash: () => hash,
      content: () => ({
        size: bytes.length,
        read: () => ({ bytes: Buffer.from(bytes), hash }),
        chunks: () => [Buffer.from(bytes)],
      }),
    });
  }
}
