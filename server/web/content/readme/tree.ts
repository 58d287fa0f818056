// Reads and changes a tree of HTML.
import type { Element, ElementContent, Properties, Root, RootContent, Text } from "hast";

export type ParentNode = Root | Element;

export function element(tagName: string, properties: Properties, children: ElementContent[] = []): Element {
  return { type: "element", tagName, properties, children };
}

export function textNode(value: string): ElementContent {
  return { type: "text", value };
}

export function isElement(node: RootContent): node is Element {
  return node.type === "element";
}

export function isNamed(node: ParentNode | RootContent | undefined, ...names: string[]): boolean {
  return node?.type === "element" && names.includes(node.tagName);
}

export function isHeading(node: ParentNode): boolean {
  return isNamed(node, "h1", "h2", "h3", "h4", "h5", "h6");
}

export function isCode(node: ParentNode): boolean {
  return isNamed(node, "pre", "code", "tt");
}

/** Empty if it is missing. */
export function attributeOf({ properties }: Element, name: string): string {
  return String(properties[name] ?? "");
}

export function addClass({ properties }: Element, name: string): void {
  properties.className = [...(Array.isArray(properties.className) ? properties.className : []), name];
}

/** What a screen reader would say: the text, with the descriptions of images. */
export function spokenText(node: RootContent): string {
  if (!isElement(node)) return node.type === "text" ? node.value : "";
  return node.tagName === "img" ? attributeOf(node, "alt") : node.children.map(spokenText).join("");
}

export function isSilent(node: RootContent): boolean {
  return spokenText(node).trim() === "";
}

export interface PlacedNode<Node> {
  readonly node: Node;
  /** The nearest comes first. */
  readonly ancestors: readonly ParentNode[];
}

export function elementsIn(root: ParentNode): PlacedNode<Element>[] {
  return nodesIn(root, isElement);
}

export function textsIn(root: ParentNode): PlacedNode<Text>[] {
  return nodesIn(root, (node) => node.type === "text");
}

/** In the order of the document. It is a list, so the tree may be changed on the way through. */
function nodesIn<Node extends RootContent>(
  root: ParentNode,
  isWanted: (node: RootContent) => node is Node,
): PlacedNode<Node>[] {
  const found: PlacedNode<Node>[] = [];
  function collect(parent: ParentNode, ancestors: readonly ParentNode[]): void {
    for (const node of parent.children) {
      if (isWanted(node)) found.push({ node, ancestors });
      if (isElement(node)) collect(node, [node, ...ancestors]);
    }
  }
  collect(root, [root]);
  return found;
}

/** Puts another element in the place of this one. */
export function replace(node: Element, replacement: Element): void {
  Object.assign(node, replacement);
}
