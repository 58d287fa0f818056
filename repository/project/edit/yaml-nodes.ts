// Where the values of a YAML text are. js-yaml tells where each starts, and where only a scalar ends.
import type * as Yaml from "js-yaml";
import { readYaml } from "../../../bundle/yaml.js";

export interface YamlNode {
  readonly kind: "scalar" | "alias" | "mapping" | "list";
  /** Without an anchor or a tag, and with quotes or brackets. Both are -1 for a value that is left out. */
  readonly start: number;
  readonly end: number;
  /** The anchor that it sets, or that an alias refers to. */
  readonly anchor: string;
  /** The text of a scalar. */
  readonly value?: string;
  /** Whether a collection is written in brackets. */
  readonly isFlow?: boolean;
  /** Of a mapping, its keys and values in turn. */
  readonly children: readonly YamlNode[];
}

/** What may come between the last item of a collection and its closing bracket. */
const BEFORE_BRACKET = /(?:[\s,:]|#.*)*/y;

/** The value of the first document of a valid text. Undefined if there is none. */
export function yamlNodesOf(text: string): YamlNode | undefined {
  return readYaml(text, { path: "", code: "INVALID_CONFIGURATION" }, (yaml, padded, unpadded) => {
    const moved = ({ start, end, children, ...rest }: YamlNode): YamlNode => ({
      ...rest,
      start: unpadded(start),
      end: unpadded(end),
      children: children.map(moved),
    });
    const root = rootOf(padded, yaml);
    return root && moved(root);
  });
}

function rootOf(text: string, yaml: typeof Yaml): YamlNode | undefined {
  const { COLLECTION_STYLE, EVENT_ID, getScalarValue, parseEvents } = yaml;
  const events = parseEvents(text, {}).values();
  const next = (): YamlNode | undefined => {
    const { value: event } = events.next();
    if (!event || event.type === EVENT_ID.POP) return undefined;
    if (event.type === EVENT_ID.DOCUMENT) return next();
    const anchor = text.slice(event.anchorStart, event.anchorEnd);
    if (event.type === EVENT_ID.ALIAS) {
      return { kind: "alias", start: event.anchorStart - 1, end: event.anchorEnd, anchor, children: [] };
    }
    if (event.type === EVENT_ID.SCALAR) {
      return { kind: "scalar", ...spanOf(text, event, yaml), anchor, value: getScalarValue(text, event), children: [] };
    }
    const children: YamlNode[] = [];
    for (let child = next(); child; child = next()) children.push(child);
    const { start } = event;
    const isFlow = event.style === COLLECTION_STYLE.FLOW;
    const lastEnd = children.findLast(({ end }) => end >= 0)?.end ?? start + 1;
    const end = isFlow ? endOfMatch(BEFORE_BRACKET, text, lastEnd) + 1 : lastEnd;
    return { kind: event.type === EVENT_ID.MAPPING ? "mapping" : "list", start, end, anchor, isFlow, children };
  };
  return next();
}

/** The key and the value of an entry. */
export function entryOf(mapping: YamlNode | undefined, key: string): readonly YamlNode[] {
  const children = mapping?.kind === "mapping" ? mapping.children : [];
  const index = children.findIndex(({ value }, each) => each % 2 === 0 && value === key);
  return index < 0 ? [] : children.slice(index, index + 2);
}

export function allNodesIn(node: YamlNode): YamlNode[] {
  return [node, ...node.children.flatMap(allNodesIn)];
}

/** Where a sticky pattern ends that starts at `index`, or `index` if it does not match. */
export function endOfMatch(pattern: RegExp, text: string, index: number): number {
  pattern.lastIndex = index;
  return index + (pattern.exec(text)?.[0].length ?? 0);
}

function spanOf(
  text: string,
  { style, valueStart, valueEnd }: Yaml.ScalarEvent,
  { SCALAR_STYLE }: typeof Yaml,
): Pick<YamlNode, "start" | "end"> {
  if (style === SCALAR_STYLE.PLAIN) return { start: valueStart, end: valueEnd };
  const isQuoted = style === SCALAR_STYLE.SINGLE_QUOTED || style === SCALAR_STYLE.DOUBLE_QUOTED;
  if (isQuoted) return { start: valueStart - 1, end: valueEnd + 1 };
  const start = text.lastIndexOf(style === SCALAR_STYLE.LITERAL_BLOCK ? "|" : ">", valueStart - 1);
  return { start, end: text.slice(0, valueEnd).trimEnd().length };
}
