/** A publisher's value as text of a bounded length. What is no string is empty. */
export function shortText(value: unknown, longest: number): string {
  if (typeof value !== "string") return "";
  const text = value.trim();
  return text.length > longest ? `${text.slice(0, longest - 1).replace(/\p{Surrogate}$/u, "")}…` : text;
}
