// A cheap test that rules out most of the names which a wildcard does not match, and never one that it does.

/**
 * A name passes if its search text holds all the fragments of one alternative. A slash stands for either end of the
 * name. This is plain data, so that a watcher can be sent it.
 */
export type NameFilter = readonly (readonly string[])[];

export const ANY_NAME: NameFilter = [[]];

const MAX_ALTERNATIVES = 64;
const CHOICE = /\{([^{}()[\]|]*,[^{}()[\]|]*)\}|(?<![(!+@*?])@\(([^{}()[\],]*)\)/;

export function searchTextOf(name: string): string {
  return fold(`/${name}/`);
}

export function passes(name: string, filter: NameFilter): boolean {
  const text = searchTextOf(name);
  return filter.some((fragments) => fragments.every((fragment) => text.includes(fragment)));
}

export function filterOfExtensions(extensions: readonly string[] | undefined): NameFilter {
  return extensions?.map((extension) => [fold(`${extension}/`)]) ?? ANY_NAME;
}

/** The filter for a wildcard of one name. It lets all pass if the wildcard is too intricate. */
export function filterOfWildcard(pattern: string): NameFilter {
  // After a group these repeat it, and two dots in braces are a range.
  if (/[)}\]][?+]|\)\*|\{[^}]*\.\.|\//.test(pattern)) return ANY_NAME;
  const alternatives = [pattern];
  const filter: string[][] = [];
  for (const alternative of alternatives) {
    const choice = CHOICE.exec(alternative);
    if (choice) {
      const [before, after] = [alternative.slice(0, choice.index), alternative.slice(choice.index + choice[0].length)];
      for (const option of choice[1]?.split(",") ?? choice[2]?.split("|") ?? []) {
        alternatives.push(before + option + after);
      }
      if (/[{([]/.test(before) || alternatives.length > MAX_ALTERNATIVES) return ANY_NAME;
      continue;
    }
    const plain = alternative.replace(/\[[!^]?[\w-]+\]/g, "*");
    if (/[{}()[\]|]/.test(plain)) return ANY_NAME;
    const fragments = searchTextOf(plain).split(/[^\w/. \-\P{ASCII}]/u);
    filter.push(fragments.filter((fragment) => fragment !== "" && fragment !== "/"));
  }
  return filter;
}

/** The small form of a sigma depends on its place in a word. */
function fold(text: string): string {
  return text.toLowerCase().replaceAll("ς", "σ");
}
