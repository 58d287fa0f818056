import { quote, RookeryError } from "../../../bundle/errors.js";
import { digestOf, hashOf } from "../digest.js";
import { encode } from "../engine/plain-data.js";
import { type BuildPath, textOf } from "./build-path.js";
import type { CheckedConfig } from "./check-config.js";
import type { ContentDescriptor, DescribeContent } from "./config.js";
import type { ContentInput } from "./records.js";
import type { FoundFile } from "./root.js";
import type { Roots } from "./roots.js";
import { Wildcard } from "./wildcard.js";

type FileContent = ReturnType<FoundFile["read"]>;

/** Says what counts as a file's content. A description names its descriptor, so one never passes for another's. */
export class Descriptors {
  readonly #rules: (readonly [Wildcard, ContentDescriptor])[];
  /** By path and hash. */
  readonly #described = new Map<string, Promise<string>>();

  constructor(
    roots: Roots,
    rules: CheckedConfig["descriptors"],
    private readonly scriptFingerprint: string,
  ) {
    this.#rules = rules.map(([wildcard, descriptor]) => [new Wildcard(roots.parse(wildcard)), descriptor]);
  }

  /** `read` is what the task got, if it took the file whole. The file must have been found before it was read. */
  async inputFor(path: BuildPath, file: FoundFile, read?: FileContent): Promise<ContentInput> {
    const input = { kind: "content", path: textOf(path) } as const;
    const descriptor = this.#descriptorOf(path, file);
    if (descriptor === "time") return { ...input, description: file.sizeAndTime };
    if (typeof descriptor !== "function") return { ...input, hash: read?.hash ?? hashBy(descriptor, file) };
    const content = read ?? file.read();
    return { ...input, hash: content.hash, description: await this.#describe(descriptor, input.path, content) };
  }

  hasChanged(path: BuildPath, file: FoundFile, { hash, description }: ContentInput): boolean | Promise<boolean> {
    const descriptor = this.#descriptorOf(path, file);
    if (descriptor === "time" && hash === undefined) return description !== file.sizeAndTime;
    if (hash === hashBy(descriptor, file)) return false;
    if (typeof descriptor !== "function") return true;
    // If the function fails, the task runs and meets the failure itself.
    return this.#describe(descriptor, textOf(path), file.read()).then(
      (now) => now !== description,
      () => true,
    );
  }

  #descriptorOf(path: BuildPath, file: FoundFile): ContentDescriptor {
    const descriptor = this.#rules.find(([wildcard]) => wildcard.matches(path))?.[1] ?? "default";
    return descriptor === "time" && file.sizeAndTime === undefined ? "default" : descriptor;
  }

  #describe(describe: DescribeContent, path: string, { bytes, hash }: FileContent): Promise<string> {
    const key = `${hash} ${path}`;
    const description =
      this.#described.get(key) ??
      (async () => {
        const data = hashOfData(await describe(Buffer.from(bytes), path), `The descriptor of ${quote(path)}`);
        return hashOf([this.scriptFingerprint, describe.toString(), data]);
      })();
    this.#described.set(key, description);
    return description;
  }
}

function hashBy(descriptor: ContentDescriptor, file: FoundFile): string {
  return descriptor === "hash" ? hashOf(file.chunks()) : file.hash();
}

export function hashOfData(data: unknown, subject: string): string {
  const refuse = (what: string): Error =>
    new RookeryError("INVALID_TASK", `${subject} must be plain data, but has ${what}`);
  return digestOf(encode(data, { refuse }));
}
