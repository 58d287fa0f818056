// Reads the parameters of a query, or the fields of a form.

/** Undefined if it is missing or blank. */
export function parameterOf(query: URLSearchParams, name: string): string | undefined {
  const text = query.get(name)?.trim();
  return text === "" ? undefined : text;
}

/** The query's page number, from 1. A missing or invalid number means 1. */
export function pageNumberOf(query: URLSearchParams, parameter = "page"): number {
  const text = query.get(parameter) ?? "";
  return /^[1-9]\d{0,5}$/.test(text) ? Number(text) : 1;
}
