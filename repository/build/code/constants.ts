import tokenize from "js-tokens";

const BLANKS = new Set(["WhiteSpace", "LineTerminatorSequence", "MultiLineComment", "SingleLineComment"]);
const DECLARATION = /(?:^| )const (\S+) = (?:defineTask \( )?$/;
const LONGEST_DECLARATION = 5;

/**
 * The name of the top-level constant whose object literal has this function as a member. Such a function is made
 * once, so it is no closure over the variables of a target or a task.
 */
export function constantHolding(functionSource: string, sources: readonly string[]): string | undefined {
  const [source, ...others] = sources.filter((each) => each.includes(functionSource));
  if (source === undefined || others.length > 0) return undefined;
  const start = source.indexOf(functionSource);
  if (start !== source.lastIndexOf(functionSource)) return undefined;

  // For each open brace, the constant that it begins.
  const open: (string | undefined)[] = [];
  let recent: string[] = [];
  for (const { type, value } of tokenize(source.slice(0, start))) {
    if (BLANKS.has(type)) continue;
    if (value === "{") open.push(DECLARATION.exec(`${recent.join(" ")} `)?.[1]);
    else if (value === "}") open.pop();
    recent = [...recent.slice(1 - LONGEST_DECLARATION), value];
  }
  return open.length === 1 ? open[0] : undefined;
}
