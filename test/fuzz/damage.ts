// Makes awkward inputs from valid ones.
import fc from "fast-check";

/** What has a meaning in one of our formats, or trips up code that was written for plain names. */
const FRAGMENTS = [
  ..."@/\\.-+*?!^~<>=|&,:;#$()[]{}\"' \t\r\n\0a0v",
  ...["..", "||", "**", "${", "\\u", "//", "/*", "__proto__", "constructor", "9007199254740991", "9".repeat(30)],
  ...["\ufeff", "\ufffd", "\ud800", "\u2028", "\u0301\u0316", "İ", "🐦", "\n<<<<<<< ours\n", "\n=======\n"],
];
const ODD_VALUES = ["null", "true", "-1", "1e999", '""', '"a"', "[]", "{}", "[null]", "[[1]]", '{"toString":1}'];
const MARK = "the value to replace";

const fragments = fc.constantFrom(...FRAGMENTS);
// Unlike `fc.nat`, this does not favour the start of a text.
const places = fc.noBias(fc.nat());

/** Valid texts, the same with a few slips of the keyboard, and JSON with one value of the wrong kind. */
export function damaged(valid: fc.Arbitrary<string>): fc.Arbitrary<string> {
  const edits = fc.array(fc.tuple(places, fc.nat(3), fc.oneof(fragments, fc.constant(""))), {
    minLength: 1,
    maxLength: 3,
  });
  const mistyped = fc
    .tuple(valid, edits)
    .map(([text, all]) => all.reduce((edited, edit) => spliced(edited, ...edit), text));
  const misshapen = fc.tuple(valid, places, fc.constantFrom(...ODD_VALUES)).map((parts) => withValue(...parts));
  return fc.oneof(valid, { arbitrary: mistyped, weight: 3 }, { arbitrary: misshapen, weight: 2 });
}

/** How to blow up a valid text. It stays short enough to print. */
export interface Stretch {
  readonly text: string;
  readonly at: number;
  /** What is repeated at that place. A number is the length of the text's own piece there. */
  readonly unit: string | number | readonly [open: string, close: string];
  readonly length: number;
}

/** The shorter lengths pass the checks that refuse a long name, path or range unread. */
export function stretches(valid: fc.Arbitrary<string>): fc.Arbitrary<Stretch> {
  const unit = fc.oneof(
    fc.string({ unit: fragments, minLength: 1, maxLength: 2 }),
    fc.integer({ min: 1, max: 8 }),
    fc.constantFrom(["[", "]"] as const, ['{"a":', "}"] as const, ["{", "}"] as const, ["@(", ")"] as const),
  );
  return fc.noBias(fc.record({ text: valid, at: places, unit, length: fc.constantFrom(200, 4000, 16_000, 400_000) }));
}

export function stretched({ text, at, unit, length }: Stretch): string {
  if (typeof unit === "object") {
    const depth = Math.floor(length / unit.join("").length);
    const nest = `${unit[0].repeat(depth)}1${unit[1].repeat(depth)}`;
    const replaced = withValue(text, at, nest);
    return replaced === text ? spliced(text, at, 0, nest) : replaced;
  }
  const piece = typeof unit === "string" ? unit : text.slice(at % (text.length + 1)).slice(0, unit) || "a";
  return spliced(text, at, 0, piece.repeat(length / piece.length));
}

function spliced(text: string, at: number, removed: number, added: string): string {
  const start = at % (text.length + 1);
  return text.slice(0, start) + added + text.slice(start + removed);
}

/** JSON with other text in place of one of its values. What is not JSON stays as it is. */
function withValue(text: string, at: number, replacement: string): string {
  let json: unknown;
  let [count, index] = [0, 0];
  try {
    json = JSON.parse(text, (_, value: unknown) => (count++, value));
  } catch {
    return text;
  }
  const marked = JSON.stringify(json, (_, value: unknown) => (index++ === at % count ? MARK : value));
  return marked.replace(`"${MARK}"`, () => replacement);
}
