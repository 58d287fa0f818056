// Puts a result's files in place, by the same writes that a task makes.
import { Readable } from "node:stream";
import { digest } from "../../../storage/build-cache/digest.js";
import { inProject } from "../command/selection.js";
import { staysInProject } from "../command/outputs/shape.js";
import type { CommandSpec } from "../command/spec.js";
import type { RoundContext } from "../engine/round-context.js";
import type { TaskNode } from "../engine/task-node.js";
import type { BuildFiles } from "../files/build-files.js";
import type { FileOutput } from "../files/records.js";
import { DiskFile } from "../files/roots/disk-file.js";
import { hasMode } from "../files/roots/root.js";
import type { CachedFile, CachedResult } from "./entry.js";
import type { LocalCache } from "./local-cache.js";
import { outputRuleOf } from "./output-rules.js";

/** A larger file is streamed. */
const MAX_WHOLE_BYTES = 1024 * 1024;

export function projectFileAt(files: BuildFiles, inner: string): DiskFile | undefined {
  const path = inProject(inner);
  const found = files.unrecorded.roots.of(path).find(path);
  return found instanceof DiskFile ? found : undefined;
}

export function outputOf({ path, hash, mode, lazyKey }: CachedFile): FileOutput {
  return { kind: "output", path, location: path, hash, mode, ...(lazyKey !== undefined && { lazyKey }) };
}

/** What no entry that a build has kept could hold, in words. */
export function faultOf(
  { files, shape }: Pick<CachedResult, "files" | "shape">,
  command: CommandSpec | undefined,
): string | undefined {
  const isAllowed = outputRuleOf(command);
  const { links = [], folders = [] } = shape ?? {};
  const paths = [...files.map(({ path }) => path), ...links.map(([path]) => path), ...folders];
  const foreign = paths.find((path) => !isAllowed(path));
  if (foreign !== undefined) return `would write ${JSON.stringify(foreign)}, which is none of its outputs`;
  if (!links.every(staysInProject)) return "would make a link that leaves the project";
  const isDamaged = ({ hash, bytes }: CachedFile): boolean =>
    bytes !== undefined && digest(Buffer.from(bytes, "base64")) !== hash;
  if ((shape && !command) || files.some(isDamaged)) return "is damaged";
  return undefined;
}

/** Whether all can be written here and now: through no link, and over nothing that is not the task's to replace. */
export function hasRoomFor(
  { files, state, ownership }: RoundContext,
  node: TaskNode,
  cached: readonly CachedFile[],
  areDeclared: boolean,
): boolean {
  const root = files.unrecorded.roots.of(inProject(""));
  for (const { path, hash, mode } of cached) {
    const location = root.destination(inProject(path));
    if (location !== path || ownership.otherOwnerOf(node, location)) return false;
    if (areDeclared || !files.hasFileAt(location)) continue;
    const made = state.made.get(location);
    if (made && !made.isSource) continue;
    const found = projectFileAt(files, path);
    if (found?.location !== location || !hasMode(found, mode) || found.hash() !== hash) return false;
  }
  return true;
}

export async function writeFiles(
  { files, ownership, signal }: RoundContext,
  node: TaskNode,
  cached: readonly CachedFile[],
  local: LocalCache,
): Promise<void> {
  let written: FileOutput | undefined;
  const writer = files.outputsFor({
    input: () => undefined,
    claim: (location, path) => ownership.claim(node, location, path),
    output: (output) => ownership.wrote((written = output)),
    earlierOutput: () => undefined,
    isLeftOver: (location) => ownership.isLeftOver(location),
    warn: () => undefined,
  });
  for (const file of cached) {
    signal.throwIfAborted();
    await writer.write(inProject(file.path), contentOf(file, local), { mode: file.mode });
    if (written?.hash !== file.hash || written.location !== file.path)
      throw new Error(`${file.path} changed meanwhile`);
  }
}

function contentOf({ hash, bytes }: CachedFile, local: LocalCache): Buffer | Readable {
  if (bytes !== undefined) return Buffer.from(bytes, "base64");
  const chunks = local.chunks(hash);
  return (local.sizeOf(hash) ?? 0) > MAX_WHOLE_BYTES ? Readable.from(chunks) : Buffer.concat([...chunks]);
}
