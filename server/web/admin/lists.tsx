// What the lists of the administration share.
export const ROWS_PER_PAGE = 50;

/** Undefined if it is missing or blank. */
export function parameterOf(query: URLSearchParams, name: string): string | undefined {
  const text = query.get(name)?.trim();
  return text === "" ? undefined : text;
}
