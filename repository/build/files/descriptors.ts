import { quote, RookeryError } from "../../../bundle/errors.js";
import { digestOf, hashOf } from "../../../storage/build-cache/digest.js";
import { andThen, type Awaitable } from "../awaitable.js";
import { encode } from "../engine/plain-data.js";
import { OutcomeCache } from "../outcome-cache.js";
import { type BuildPath, textOf } from "./build-path.js";
import type { CheckedConfig } from "./check-config.js";
import type { ContentDescriptor, DescribeContent } from "./config.js";
import type { ContentInput } from "./records.js";
import type { FoundFile, HashedBytes } from "./roots/root.js";
import type { Roots } from "./roots/roots.js";
import { Wildcard } from "./wildcard.js";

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
  async inputFor(path: BuildPath, file: FoundFile, read?: HashedBytes): Promise<ContentInput> {
    const input = { kind: "content", path: textOf(path) } as const;
    const descriptor = this.#descriptorOf(path, file);
    if (descriptor === "time") return { ...input, description: file.sizeAndTime };
    if (typeof descriptor !== "function") return { ...input, hash: read?.hash ?? (await hashBy(descriptor, file)) };
    const content = read ?? (await file.content()).read();
    return { ...input, hash: content.hash, description: await this.#describe(descriptor, input.path, content) };
  }

  hasChanged(path: BuildPath, file: FoundFile, { hash, description }: ContentInput): Awaitable<boolean> {
    const descriptor = this.#descriptorOf(path, file);
    if (descriptor === "time" && hash === undefined) return description !== file.sizeAndTime;
    return andThen(hashBy(descriptor, file), (hashNow) => {
      if (hashNow === hash) return false;
      if (typeof descriptor !== "function") return true;
      return andThen(file.content(), (content) =>
        // If the function fails, the task runs and meets the failure itself.
        this.#describe(descriptor, textOf(path), content.read()).then(
          (now) => now !== description,
          () => true,
        ),
      );
    });
  }

  #descriptorOf(path: BuildPath, file: FoundFile): ContentDescriptor {
    const descriptor = this.#rules.find(([wildcard]) => wildcard.matches(path))?.[1] ?? "default";
    return descriptor === "time" && file.sizeAndTime === undefined ? "default" : descriptor;
  }

  #describe(describe: DescribeContent, path: string, { bytes, hash }: HashedBytes): Promise<string> {
    return this.#described.get(`${hash} ${path}`, async () => {
      const data = hashOfData(await describe(Buffer.from(bytes), path), `The descriptor of ${quote(path)}`);
      return hashOf([this.scriptFingerprint, describe.toString(), data]);
    });
  }
}

function hashBy(descriptor: ContentDescriptor, file: FoundFile): Awaitable<string> {
  return descriptor === "hash" ? andThen(file.content(), (content) => hashOf(content.chunks())) : file.hash();
}

export function hashOfData(data: unknown, subject: string): string {
  const refuse = (what: string): Error =>
    new RookeryError("INVALID_TASK", `${subject} must be plain data, but has ${what}`);
  return digestOf(encode(data, { refuse }));
}
