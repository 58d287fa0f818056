import { quote, RookeryError } from "../../../bundle/errors.js";
import { digestOf, hashOf } from "../digest.js";
import { encode } from "../engine/plain-data.js";
import { OutcomeCache } from "../outcome-cache.js";
import { type BuildPath, textOf } from "./build-path.js";
import type { CheckedConfig } from "./check-config.js";
import type { ContentDescriptor, DescribeContent } from "./config.js";
import type { ContentInput } from "./records.js";
import type { FoundFile } from "./roots/root.js";
import type { Roots } from "./roots/roots.js";
import { Wildcard } from "./wildcard.js";

type FileContent = ReturnType<FoundFile["read"]>;

/**
 * Applies `config.descriptors`, which decide what counts as a change to an input file. A description includes a hash of
 * its descriptor function, so it never matches one from another function.
 */
export class Descriptors {
  readonly #rules: (readonly [Wildcard, ContentDescriptor])[];
  /** By path and hash. */
  readonly #described = new OutcomeCache<string>();

  constructor(
    roots: Roots,
    rules: CheckedConfig["descriptors"],
    private readonly scriptFingerprint: string,
  ) {
    this.#rules = rules.map(([wildcard, descriptor]) => [new Wildcard(roots.parse(wildcard)), descriptor]);
  }

  /**
   * `read` is the content, if the task read it whole. `file` must have been found first, so that its stat is no newer.
   */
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
    return this.#described.get(`${hash} ${path}`, async () => {
      const data = hashOfData(await describe(Buffer.from(bytes), path), `The descriptor of ${quote(path)}`);
      return hashOf([this.scriptFingerprint, describe.toString(), data]);
    });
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
