// The one check of the wildcards that people write. minimatch spells out every choice of a pattern before it matches,
// and both it and picomatch backtrack, so a few dozen characters could cost hours. Escapes are not read: a special
// character counts wherever it stands.
import { quote } from "../errors.js";
import { MAX_PATH_LENGTH } from "../limits.js";

const MAX_CHOICES = 4096;
const MAX_NESTING = 16;
const MAX_STARS = 8;
/** Each `!(…)` multiplies the ways to match a name, and the matcher tries them all. */
const MAX_NEGATIONS = 4;

const TOKENS = /\{-?\w+\.\.-?\w+(?:\.\.-?\d+)?\}|(?<![^/{,])\*\*(?![^/},])|\*+|\+(?=\()|\?\(|[{,}(|)/]/g;
/** `*(…)` or `+(…)` around another group, or around a choice that is only wildcards. */
const AMBIGUOUS_REPEAT = /[*+]\((?:[^()]*\(|(?:[^()]*\|)?[*?]+[|)])/;

interface Measure {
  readonly choices: number;
  readonly excess?: string;
}

/** What it takes to match a pattern up to some place, by its worst choice. */
interface Cost {
  readonly choices: number;
  /** The runs of `*` in the current name. */
  readonly stars: number;
  readonly globstars: number;
}

/** The limit that a wildcard exceeds, as words for a message. Undefined if it exceeds none. */
export function exceededWildcardLimit(wildcard: string): string | undefined {
  return measure(wildcard).excess;
}

/** The same for a list, as a sentence that names the pattern. Its patterns share the limit on choices. */
export function wildcardListFault(wildcards: Iterable<string>): string | undefined {
  let added = 0;
  for (const wildcard of wildcards) {
    const { choices, excess } = measure(wildcard);
    if (excess) return `the pattern ${quote(wildcard)} has ${excess}`;
    added += choices - 1;
    if (added >= MAX_CHOICES) return `the patterns up to ${quote(wildcard)} have more than ${MAX_CHOICES} choices`;
  }
  return undefined;
}

function measure(wildcard: string): Measure {
  const refused = (excess: string): Measure => ({ choices: Infinity, excess });
  if (wildcard.length > MAX_PATH_LENGTH) return refused(`more than ${MAX_PATH_LENGTH} characters`);
  if (wildcard.split("!(").length - 1 > MAX_NEGATIONS) return refused(`more than ${MAX_NEGATIONS} of !(…)`);
  if (AMBIGUOUS_REPEAT.test(wildcard)) return refused("*(…) or +(…) around another group, or around only wildcards");

  // Braces are expanded before parentheses are read, so the two need not nest in one another.
  const tokens = wildcard.match(TOKENS) ?? [];
  const [braces, parentheses] = [costOf(tokens, "{,}"), costOf(tokens, "(|)")];
  if (!braces || !parentheses) return refused(`groups nested more than ${MAX_NESTING} deep`);
  const choices = braces.choices * parentheses.choices;
  if (choices > MAX_CHOICES) return refused(`more than ${MAX_CHOICES} choices`);
  const stars = Math.min(braces.mostStars, parentheses.mostStars);
  return stars > MAX_STARS ? refused(`more than ${MAX_STARS} of * in one name, or of **`) : { choices };
}

/** Reads one kind of group, given as its three marks. Undefined if they nest too deep. */
function costOf(tokens: readonly string[], marks: string): { choices: number; mostStars: number } | undefined {
  const [opener, separator, closer] = marks;
  const groups: { before: Cost; options: Cost[] }[] = [];
  let cost: Cost = { choices: 1, stars: 0, globstars: 0 };
  let mostStars = 0;
  const close = (): void => {
    const options = [cost, ...(groups.pop()?.options ?? [])];
    cost = {
      choices: options.reduce((sum, { choices }) => sum + choices, 0),
      stars: Math.max(...options.map(({ stars }) => stars)),
      globstars: Math.max(...options.map(({ globstars }) => globstars)),
    };
  };

  const lastCloser = tokens.lastIndexOf(closer ?? "");
  for (const [index, token] of tokens.entries()) {
    const group = groups.at(-1);
    if (token.at(-1) === opener) {
      // `?(…)` may also match nothing.
      if (groups.push({ before: cost, options: token === opener ? [] : [cost] }) > MAX_NESTING) return undefined;
    } else if (token === separator && group) {
      group.options.push(cost);
      cost = group.before;
    } else if (token === separator && index < lastCloser) {
      // minimatch reads `{a},b}` as a choice too.
      cost = { ...cost, choices: 2 * cost.choices };
    } else if (token === closer) close();
    else if (token === "/") cost = { ...cost, stars: 0 };
    else if (token === "**") cost = { ...cost, globstars: cost.globstars + 1 };
    else if (/^[*+]/.test(token)) cost = { ...cost, stars: cost.stars + 1 };
    else if (token[0] === opener) cost = { ...cost, choices: cost.choices * lengthOfRange(token) };
    mostStars = Math.max(mostStars, cost.stars, cost.globstars);
  }
  while (groups.length > 0) close();
  return { choices: cost.choices, mostStars };
}

/** Of `{1..9}`, `{a..z}` or `{0..100..5}`. */
function lengthOfRange(range: string): number {
  const [from = 0, to = 0, step = 1] = range
    .slice(1, -1)
    .split("..")
    .map((bound) => (/^-?\d+$/.test(bound) ? Number(bound) : bound.charCodeAt(0)));
  // Past the safe integers, counting up never arrives.
  if (![from, to, step].every(Number.isSafeInteger)) return Infinity;
  return Math.floor(Math.abs(to - from) / (Math.abs(step) || 1)) + 1;
}
