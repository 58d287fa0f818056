/** The types of js-tokens that carry no meaning. */
export const BLANKS: ReadonlySet<string> = new Set([
  "WhiteSpace",
  "LineTerminatorSequence",
  "MultiLineComment",
  "SingleLineComment",
]);
