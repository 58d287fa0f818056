// Changes one member of an object in a JSON text, and no other byte. jsonc-parser only finds the positions, since its
// own edits reformat the neighbouring lines.
import { type Node, parseTree } from "jsonc-parser";
import { RookeryError } from "../../../bundle/errors.js";
import { MAX_JSON_DEPTH, nestsDeeper } from "../../../bundle/json.js";
import { lineEndOf, splice } from "./text-edit.js";

/** How the members of one object are laid out. */
interface Style {
  /** The white space before a member. */
  readonly lead: string;
  /** The white space before the closing brace. */
  readonly tail: string;
  readonly colon: string;
}

/** Sets `key` in the object that `parents` lead to, which is added if need be. `literal` is JSON. */
export function setEntry(text: string, parents: readonly string[], key: string, literal: string): string {
  let object = rootOf(text);
  let style = styleOf(text, object) ?? firstStyle(text);
  const indent = /\n(.*)$/.exec(style.lead)?.[1] ?? "";
  for (const parent of parents) {
    const inner = valueOf(object, parent);
    if (inner?.type !== "object") return setEntry(setMember(text, object, parent, "{}", style), parents, key, literal);
    object = inner;
    style = styleOf(text, inner) ?? { ...style, lead: style.lead + indent, tail: style.lead };
  }
  return setMember(text, object, key, literal, style);
}

/** Adds an item to the end of the list at `key`, which is added if need be. */
export function appendItem(text: string, parents: readonly string[], key: string, literal: string): string {
  const last = nodeAt(text, [...parents, key])?.children?.at(-1);
  if (!last?.parent) return setEntry(text, parents, key, `[${literal}]`);
  const lead = leadOf(text, last) || (last.parent.children?.length === 1 ? " " : "");
  return splice(text, endOf(last), endOf(last), `,${lead}${literal}`);
}

/** Removes `key` from the object that `parents` lead to. A key that is written twice is removed twice. */
export function removeEntry(text: string, parents: readonly string[], key: string): string {
  const object = nodeAt(text, parents);
  const members = membersOf(object);
  const index = members.findIndex((member) => keyOf(member) === key);
  const [previous, member, next] = [members[index - 1], members[index], members[index + 1]];
  if (!object || !member) return text;
  // One of the commas beside the member goes with it.
  let [start, end] = [object.offset + 1, endOf(object) - 1];
  if (next) [start, end] = [member.offset, next.offset];
  else if (previous) [start, end] = [endOf(previous), endOf(member)];
  return removeEntry(splice(text, start, end, ""), parents, key);
}

function setMember(text: string, object: Node, key: string, literal: string, { lead, tail, colon }: Style): string {
  const value = valueOf(object, key);
  if (value) return splice(text, value.offset, endOf(value), literal);

  const written = JSON.stringify(key) + colon + literal;
  const members = membersOf(object);
  const last = members.at(-1);
  if (!last) return splice(text, object.offset + 1, endOf(object) - 1, lead + written + tail);
  const next = object.parent ? members[sortedPlace(members.map(keyOf), key)] : undefined;
  return next
    ? splice(text, next.offset, next.offset, `${written},${lead}`)
    : splice(text, endOf(last), endOf(last), `,${lead}${written}`);
}

/**
 * The index to insert `key` at, or -1 for the end. It keeps the order that the keys are in: npm sorts as English does,
 * and other tools by character code.
 */
function sortedPlace(keys: readonly string[], key: string): number {
  const orders = [(a: string, b: string) => a.localeCompare(b, "en") <= 0, (a: string, b: string) => a <= b];
  const inOrder = orders.find((order) => keys.every((each, index) => order(keys[index - 1] ?? each, each)));
  return inOrder ? keys.findIndex((each) => inOrder(key, each)) : -1;
}

function styleOf(text: string, object: Node): Style | undefined {
  const last = membersOf(object).at(-1);
  const [key, value] = last?.children ?? [];
  if (!last || !key || !value) return undefined;
  return {
    lead: leadOf(text, last),
    tail: text.slice(endOf(last), endOf(object) - 1),
    colon: text.slice(endOf(key), value.offset),
  };
}

function leadOf(text: string, { offset }: Node): string {
  return text.slice(text.slice(0, offset).trimEnd().length, offset);
}

/** For a file that holds only `{}`. */
function firstStyle(text: string): Style {
  const lineEnd = lineEndOf(text);
  return { lead: `${lineEnd}  `, tail: lineEnd, colon: ": " };
}

function rootOf(text: string): Node {
  // jsonc-parser recurses.
  if (nestsDeeper(JSON.parse(text), MAX_JSON_DEPTH)) {
    throw new RookeryError(
      "INVALID_MANIFEST",
      `A file that is nested more than ${MAX_JSON_DEPTH} deep cannot be edited`,
    );
  }
  const root = parseTree(text);
  if (root?.type !== "object") throw new Error("Only a JSON object can be edited");
  return root;
}

function nodeAt(text: string, keys: readonly string[]): Node | undefined {
  return keys.reduce<Node | undefined>((node, key) => node && valueOf(node, key), rootOf(text));
}

/** Of a key that is written twice, the last counts, as it does for `JSON.parse`. */
function valueOf(object: Node, key: string): Node | undefined {
  return membersOf(object).findLast((member) => keyOf(member) === key)?.children?.[1];
}

function membersOf(node: Node | undefined): Node[] {
  return (node?.type === "object" && node.children) || [];
}

function keyOf(member: Node): string {
  return String(member.children?.[0]?.value);
}

function endOf({ offset, length }: Node): number {
  return offset + length;
}
