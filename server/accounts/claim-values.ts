/** What a claim of an identity token says, as text. It may be a list. Numbers and booleans count as they are written. */
export function claimValues(claim: unknown): string[] {
  return [claim]
    .flat()
    .filter((value) => ["string", "number", "boolean"].includes(typeof value))
    .map(String);
}
