// The `ListFilter` that a task gives to `list`.
import { inspect } from "node:util";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { EntriesInput } from "./records.js";
import type { ListFilter } from "./task-files.js";

const WILDCARD = /[*?]|\{.*,/;

export interface CheckedFilter {
  /** What a name in lower case must end in. */
  readonly extensions: readonly string[] | undefined;
  readonly visit: ListFilter["visit"];
}

export function checkFilter(filter: unknown): CheckedFilter {
  if (!isJsonObject(filter) || filter instanceof RegExp) {
    throw invalidFilter(`must be such as { extension: ".js" }, not ${inspect(filter, { depth: 0 })}`);
  }
  const { extension, visit, ...rest } = filter;
  const [unknown] = Object.keys(rest);
  if (unknown !== undefined) throw invalidFilter(`has ${quote(unknown)}, but takes only extension and visit`);
  if (visit !== undefined && typeof visit !== "function") throw invalidFilter("needs a function as its visit");
  return {
    extensions: extension === undefined ? undefined : [extension].flat().map(suffixOf),
    visit: visit as ListFilter["visit"],
  };
}

/** `js` and `d.ts` lack their dot. `.js`, `_test.js` and what follows a star are suffixes as they stand. */
function suffixOf(extension: unknown): string {
  if (typeof extension !== "string") {
    throw new RookeryError("INVALID_PATH", "An extension must be a text or a list of texts");
  }
  const suffix = extension
    .toLowerCase()
    .replace(/^(?=[\p{L}\p{N}])/u, ".")
    .replace(/^\*/, "");
  if (suffix !== "" && !/[\\/]/.test(suffix) && !WILDCARD.test(suffix)) return suffix;
  throw new RookeryError("INVALID_PATH", `The extension ${quote(extension)} is not the end of a file's name`, {
    hint: 'Give a list of extensions, or a wildcard in place of the filter, as in list("src/**/*.{js,ts}").',
  });
}

/**
 * For a listing of a folder that has found nothing: the slips that would explain it.
 *
 * @param endingIn The folder's files with a suffix in lower case. Asking must not make them inputs.
 */
export function slipsInListing(
  folder: string,
  extension: ListFilter["extension"] = [],
  endingIn?: (suffix: string) => readonly string[],
): string[] {
  if (WILDCARD.test(folder)) {
    return [
      `${quote(folder)} is taken as a folder's name, and finds nothing; only list() with no filter takes wildcards`,
    ];
  }
  // `js` is plainly an extension, while `Test.java` may be meant as a suffix.
  const unclear = [extension].flat().filter((each) => /^[\p{L}\p{N}].*\./u.test(each));
  return unclear.flatMap((each) => {
    const [missed] = endingIn?.(each.toLowerCase()) ?? [];
    if (missed === undefined) return [];
    return `the extension ${quote(each)} means ${quote(`.${each}`)}, and finds nothing; ${quote(`*${each}`)} would find ${quote(missed)}`;
  });
}

/** Older state has `._test.js` where the task asked for `_test.js`. Without the dot, a check finds what that missed. */
export function withSuffixesToCheck<Recorded extends Pick<EntriesInput, "extensions">>(recorded: Recorded): Recorded {
  const extensions = recorded.extensions?.map((suffix) => suffix.replace(/^\.(?=[^.\p{L}\p{N}])/u, ""));
  return extensions ? { ...recorded, extensions } : recorded;
}

function invalidFilter(problem: string): RookeryError {
  return new RookeryError("INVALID_TASK", `The filter of list() ${problem}`);
}
