import { quote, RookeryError } from "../../bundle/errors.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import Range from "semver/classes/range.js";
import { namePattern } from "./name-pattern.js";

interface Rule {
  readonly text: string;
  readonly names: RegExp;
  /** Undefined where the whole name is blocked. */
  readonly range: Range | undefined;
}

/** Entries such as `left-pad`, `@acme/*` and `colors@>1.4.0`. */
export class BlockList {
  readonly #rules: readonly Rule[];

  constructor(entries: readonly string[]) {
    this.#rules = entries.map((entry) => parseRule(entry.trim()));
  }

  /** The entry that blocks this version or, given none, the whole name. */
  entryFor(name: string, version?: string): string | undefined {
    const covers = ({ range }: Rule): boolean => !range || (version !== undefined && range.test(version));
    return this.#rules.find((rule) => rule.names.test(name) && covers(rule))?.text;
  }
}

function parseRule(text: string): Rule {
  const invalid = (problem: string): RookeryError =>
    new RookeryError("INVALID_CONFIGURATION", `The block-list's entry ${quote(text)} ${problem}`, {
      hint: "Write it as left-pad, @acme/* or colors@>1.4.0.",
    });
  const [pattern, versions] = splitAtVersion(text);
  const names = namePattern(pattern);
  if (!names) throw invalid("does not start with a name");
  try {
    return {
      text,
      names,
      range: versions === undefined ? undefined : new Range(versions, { includePrerelease: true }),
    };
  } catch {
    throw invalid("has no version range after its @");
  }
}
