// Sets values in a YAML file of settings, and keeps all else: comments, quotes, order and line ends.
import { isDeepStrictEqual } from "node:util";
import { codeOf, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject, ownField } from "../../../bundle/json.js";
import { parseYaml } from "../../../bundle/yaml.js";
import { bytesAt } from "../../../configuration/reads.js";
import type { PendingWrite } from "../save-file.js";
import { editText, lineEndOf, splice } from "./text-edit.js";
import { allNodesIn, endOfMatch, entryOf, type YamlNode, yamlNodesOf } from "./yaml-nodes.js";

/** Sets `value` at `keys`, or adds `item` to the list there. Missing keys are made. */
export type YamlEdit = { readonly keys: readonly string[] } & (
  { readonly value: string | boolean } | { readonly item: string }
);

const CODE = "INVALID_CONFIGURATION";
const REST_OF_LINE = /[^\r\n]*/y;
const COLON = /\s*:/y;
/** Text that needs no quotes in any place, unless it reads as a number or the like. */
const PLAIN = /^[\w^~./](?:[\w^~./@+*-]|:(?=[\w@^~])| \|\| )*$/;
/** What YAML 1.1 takes for a boolean. */
const OLD_BOOLEAN = /^(?:yes|no|on|off)$/i;

/** What saves the edits, to a file that need not exist. Undefined if they change no byte. */
export function changeOfYaml(path: string, edits: readonly YamlEdit[]): PendingWrite | undefined {
  const original = bytesAt(path);
  const before = original ?? Buffer.alloc(0);
  const content = editText(before, (text) => editYaml(text, edits, path));
  return content.equals(before) ? undefined : { path, content, ...(original && { original }) };
}

/** Refuses, and names `path`, unless the result reads as the text did but for these edits. */
export function editYaml(text: string, edits: readonly YamlEdit[], path: string): string {
  const [settings, ...otherDocuments] = parseYaml(text, { path, code: CODE });
  const wanted = edits.reduce((value, edit) => withEdit(value, edit, 0, path), settings);
  // An alias that is set along with its anchor can stay an alias, so it comes last.
  const root = yamlNodesOf(text);
  const isAlias = ({ keys }: YamlEdit): number => Number(nodeAt(root, keys)?.kind === "alias");
  let edited = text;
  for (const edit of edits.toSorted((a, b) => isAlias(a) - isAlias(b))) {
    const [current] = documentsIn(edited) ?? [];
    if (!("value" in edit) || valueAt(current, edit.keys) !== edit.value) edited = applyEdit(edited, edit, edits);
    if (!documentsIn(edited)) break;
  }
  if (edited === text ? isDeepStrictEqual(wanted, settings) : readsAs(edited, [wanted, ...otherDocuments]))
    return edited;
  throw new RookeryError(CODE, `${path} cannot be edited without changing other values in it`, {
    hint: edits.map((edit) => `Under ${edit.keys.join(".")}, write ${valueOf(edit)} by hand.`).join(" "),
  });
}

/** The value at `keys` of parsed settings. */
export function valueAt(settings: unknown, keys: readonly string[]): unknown {
  return keys.reduce((value, key) => (isJsonObject(value) ? ownField(value, key) : undefined), settings);
}

/** The edit, made to the parsed value. */
function withEdit(value: unknown, edit: YamlEdit, depth: number, path: string): unknown {
  const isNot = (kind: string): RookeryError => {
    const place = depth === 0 ? path : `${path}: "${edit.keys.slice(0, depth).join(".")}"`;
    return new RookeryError(CODE, `${place} is not ${kind}, so it cannot be edited`);
  };
  const key = edit.keys[depth];
  if (key !== undefined) {
    const object = value ?? {};
    if (!isJsonObject(object)) throw isNot("a mapping");
    return { ...object, [key]: withEdit(ownField(object, key), edit, depth + 1, path) };
  }
  if ("value" in edit) return edit.value;
  const list = value ?? [];
  if (!Array.isArray(list)) throw isNot("a list");
  return [...(list as unknown[]), edit.item];
}

function applyEdit(text: string, edit: YamlEdit, all: readonly YamlEdit[]): string {
  const root = yamlNodesOf(text);
  const writer = new YamlWriter(text, root, edit);
  if (!root || root.start < 0) return writer.fillDocument();
  let node = root;
  for (const [depth, name] of edit.keys.entries()) {
    const [key, value] = entryOf(node, name);
    if (!key || !value) return writer.addEntry(node, edit.keys.slice(depth));
    const rest = edit.keys.slice(depth + 1);
    const needsCollection = rest.length > 0 || "item" in edit;
    if (value.start < 0 || (needsCollection && value.kind === "scalar")) return writer.fill(node, key, value, rest);
    node = value;
  }
  if ("item" in edit) return writer.addItem(node);

  // The aliases of a value keep the old one, unless they are to get the new one too.
  const following = all.filter((each) => valueOf(each) === edit.value).map(({ keys }) => nodeAt(root, keys));
  const staying = aliasesOf(node, root).filter((alias) => !following.includes(alias));
  const old = text.slice(node.start, node.end);
  const unshared = staying.reduceRight((edited, { start, end }) => splice(edited, start, end, old), text);
  return splice(unshared, node.start, node.end, writer.scalar(edit.value, node));
}

/** Writes the value of one edit in the style of the text. Each method gives the whole new text. */
class YamlWriter {
  readonly #lineEnd: string;
  readonly #step: string;
  readonly #quote: string;

  constructor(
    private readonly text: string,
    root: YamlNode | undefined,
    private readonly edit: YamlEdit,
  ) {
    const nodes = root ? allNodesIn(root) : [];
    const nested = nodes.find((node) => node.isFlow === false && this.#indentOf(node));
    this.#lineEnd = lineEndOf(text);
    this.#step = nested ? this.#indentOf(nested) : "  ";
    this.#quote = nodes.map((node) => this.#quoteOf(node)).find(Boolean) ?? "'";
  }

  fillDocument(): string {
    const { text } = this;
    const gap = text === "" || text.endsWith("\n") ? "" : this.#lineEnd;
    return text + gap + this.#entry(this.edit.keys, "") + this.#lineEnd;
  }

  /** Gives a value to a key that has none, or null. */
  fill(mapping: YamlNode, key: YamlNode, empty: YamlNode, keys: readonly string[]): string {
    const start = endOfMatch(COLON, this.text, key.end);
    const written = this.#value(keys, mapping.isFlow ? undefined : this.#indentOf(mapping));
    const text = splice(this.text, start, Math.max(start, empty.end), "");
    // A comment stays on the line of its key.
    const at = written.startsWith(" ") ? start : endOfMatch(REST_OF_LINE, text, start);
    return splice(text, at, at, written);
  }

  addEntry(mapping: YamlNode, keys: readonly string[]): string {
    const [key, value] = mapping.children.slice(-2);
    return this.#append(mapping, this.#entry(keys, mapping.isFlow ? undefined : this.#indentOf(mapping), key, value));
  }

  addItem(list: YamlNode): string {
    const item = this.scalar(valueOf(this.edit), list.children.at(-1));
    return this.#append(list, list.isFlow ? item : `- ${item}`);
  }

  /** Quoted as `like` is, and else only if it has to be. */
  scalar(value: string | boolean, like?: YamlNode): string {
    if (typeof value === "boolean") return String(value);
    const quote = like && this.#quoteOf(like);
    if (!quote && PLAIN.test(value) && !OLD_BOOLEAN.test(value) && readsAs(value, [value])) return value;
    const isSingle = (quote ?? this.#quote) === "'" && !/\p{Cc}/u.test(value);
    return isSingle ? `'${value.replaceAll("'", "''")}'` : JSON.stringify(value);
  }

  #append(collection: YamlNode, written: string): string {
    const { text } = this;
    if (!collection.isFlow) {
      const at = endOfMatch(REST_OF_LINE, text, collection.end);
      return splice(text, at, at, this.#lineEnd + this.#indentOf(collection) + written);
    }
    const last = collection.children.at(-1);
    if (!last) return splice(text, collection.start + 1, collection.start + 1, written);
    const lineEnd = endOfMatch(REST_OF_LINE, text, last.end);
    if (lineEnd >= collection.end) return splice(text, last.end, last.end, `, ${written}`);
    // The items are on lines of their own, and the last may have a comma and a comment.
    const hasComma = text.slice(last.end).trimStart().startsWith(",");
    const lead = this.#lineEnd + (/^ */.exec(this.#lineBefore(last))?.[0] ?? "");
    const longer = splice(text, lineEnd, lineEnd, lead + written + (hasComma ? "," : ""));
    return hasComma ? longer : splice(longer, last.end, last.end, ",");
  }

  /** `indent` is that of the entry, and undefined inside brackets. */
  #entry([key = "", ...rest]: readonly string[], indent?: string, likeKey?: YamlNode, like?: YamlNode): string {
    // The quotes around a key such as '@acme/ui' say nothing of the style.
    const isQuotedFreely = likeKey?.value !== undefined && PLAIN.test(likeKey.value);
    return `${this.scalar(key, isQuotedFreely ? likeKey : undefined)}:${this.#value(rest, indent, like)}`;
  }

  /** What follows a key's colon. */
  #value(keys: readonly string[], indent: string | undefined, like?: YamlNode): string {
    const isLeaf = keys.length === 0;
    const scalar = this.scalar(valueOf(this.edit), like);
    if (isLeaf && "value" in this.edit) return ` ${scalar}`;
    if (indent === undefined) return isLeaf ? ` [${scalar}]` : ` { ${this.#entry(keys)} }`;
    const inner = indent + this.#step;
    return this.#lineEnd + inner + (isLeaf ? `- ${scalar}` : this.#entry(keys, inner));
  }

  #quoteOf({ kind, start }: YamlNode): string | undefined {
    return kind === "scalar" ? /['"]/.exec(this.text.charAt(start))?.[0] : undefined;
  }

  #indentOf(node: YamlNode): string {
    return " ".repeat(this.#lineBefore(node).length);
  }

  #lineBefore({ start }: YamlNode): string {
    return this.text.slice(this.text.lastIndexOf("\n", start) + 1, start);
  }
}

function valueOf(edit: YamlEdit): string | boolean {
  return "value" in edit ? edit.value : edit.item;
}

function nodeAt(root: YamlNode | undefined, keys: readonly string[]): YamlNode | undefined {
  return keys.reduce((node, key) => entryOf(node, key)[1], root);
}

/** An anchor holds until its name is set again. */
function aliasesOf(node: YamlNode, root: YamlNode): YamlNode[] {
  if (node.kind === "alias" || !node.anchor) return [];
  const later = allNodesIn(root).filter(({ anchor, start }) => anchor === node.anchor && start > node.start);
  const end = later.findIndex(({ kind }) => kind !== "alias");
  return end < 0 ? later : later.slice(0, end);
}

function readsAs(text: string, documents: readonly unknown[]): boolean {
  return isDeepStrictEqual(documentsIn(text), documents);
}

/** Undefined if the text is not valid. */
function documentsIn(text: string): unknown[] | undefined {
  try {
    return parseYaml(text, { path: "", code: CODE });
  } catch (error) {
    if (codeOf(error) === CODE) return undefined;
    throw error;
  }
}
