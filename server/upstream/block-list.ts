import { quote, RookeryError } from "../../bundle/errors.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import Range from "semver/classes/range.js";
import { namePattern, withScopeAsWildcard } from "./name-pattern.js";

/** Some versions of some names, written as `left-pad`, `@acme/*` or `colors@>1.4.0`. */
export class VersionPattern {
  readonly text: string;
  /** The name, or what comes before its first `*`. */
  readonly prefix: string;
  /** Undefined for all versions. */
  readonly range: Range | undefined;
  readonly #wildcard: RegExp | undefined;

  /** `invalid` makes the error, from the end of a sentence about `written`. */
  constructor(written: string, invalid: (problem: string) => Error = (problem) => invalidPattern(written, problem)) {
    this.text = withScopeAsWildcard(written);
    const [names, versions] = splitAtVersion(this.text);
    const expression = namePattern(names);
    if (!expression) throw invalid("does not start with a name");
    this.prefix = names.replace(/\*.*/, "");
    if (this.prefix !== names) this.#wildcard = expression;
    try {
      this.range = versions === undefined ? undefined : new Range(versions, { includePrerelease: true });
    } catch {
      throw invalid("has no version range after its @");
    }
  }

  get hasWildcard(): boolean {
    return this.#wildcard !== undefined;
  }

  coversName(name: string): boolean {
    return this.#wildcard?.test(name) ?? name === this.prefix;
  }

  /** Given no version, whether it covers all of them. */
  coversVersion(version?: string): boolean {
    return !this.range || (version !== undefined && this.range.test(version));
  }
}

const EXAMPLES = "Write it as left-pad, @acme/* or colors@>1.4.0.";

function invalidPattern(text: string, problem: string): RookeryError {
  return new RookeryError("INVALID_REQUEST", `${quote(text)} ${problem}. ${EXAMPLES}`);
}

/** Finds the entries on a name without looking at the others. */
export class PatternIndex<Entry extends { readonly pattern: VersionPattern }> {
  readonly #byPrefix = new Map<string, Entry[]>();
  /** Of the wildcards' prefixes. */
  readonly #lengths = new Set<number>();

  constructor(entries: Iterable<Entry> = []) {
    for (const entry of entries) this.add(entry);
  }

  add(entry: Entry): void {
    const { prefix, hasWildcard } = entry.pattern;
    if (hasWildcard) this.#lengths.add(prefix.length);
    const others = this.#byPrefix.get(prefix);
    if (others) others.push(entry);
    else this.#byPrefix.set(prefix, [entry]);
  }

  delete({ prefix, text }: VersionPattern): void {
    const kept = this.#byPrefix.get(prefix)?.filter(({ pattern }) => pattern.text !== text) ?? [];
    if (kept.length > 0) this.#byPrefix.set(prefix, kept);
    else this.#byPrefix.delete(prefix);
  }

  on(name: string): Entry[] {
    const found: Entry[] = [];
    const collect = (prefix: string): void => {
      for (const entry of this.#byPrefix.get(prefix) ?? []) if (entry.pattern.coversName(name)) found.push(entry);
    };
    collect(name);
    for (const length of this.#lengths) if (length < name.length) collect(name.slice(0, length));
    return found;
  }
}

/** The patterns of `--upstream-block`. */
export class BlockList {
  readonly #index: PatternIndex<{ readonly pattern: VersionPattern }>;

  constructor(entries: readonly string[]) {
    this.#index = new PatternIndex(entries.map((entry) => ({ pattern: parseEntry(entry.trim()) })));
  }

  /** The entry that blocks this version or, given none, the whole name. */
  entryFor(name: string, version?: string): string | undefined {
    return this.#index.on(name).find(({ pattern }) => pattern.coversVersion(version))?.pattern.text;
  }
}

function parseEntry(text: string): VersionPattern {
  const invalid = (problem: string): RookeryError =>
    new RookeryError("INVALID_CONFIGURATION", `The block-list's entry ${quote(text)} ${problem}`, { hint: EXAMPLES });
  return new VersionPattern(text, invalid);
}
