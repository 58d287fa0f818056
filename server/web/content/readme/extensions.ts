// What GitHub adds once the Markdown is HTML: alerts, task lists and emoji codes.
import type { Element, Root, Text } from "hast";
import emoji from "markdown-it-emoji/lib/data/full.mjs";
import { shortText } from "../../size-limits.js";
import { addClass, element, elementsIn, isCode, isNamed, spokenText, textNode, textsIn } from "./tree.js";

const ALERT_MARK = /^\[!(note|tip|important|warning|caution)\][ \t]*(?:\n|$)/i;
const TASK_MARK = /^\[([ x])\]\s+/i;
const EMOJI = new Map(Object.entries(emoji));
const MAX_TASK_NAME_LENGTH = 100;

export function applyExtensions(tree: Root): void {
  for (const { node, ancestors } of textsIn(tree)) {
    if (ancestors.some(isCode)) continue;
    node.value = node.value.replace(/(?<![a-z\d/]):([\w+-]+):/gi, (code, name: string) => EMOJI.get(name) ?? code);
  }
  for (const { node } of elementsIn(tree)) {
    if (node.tagName === "blockquote") makeAlert(node);
    else if (node.tagName === "li") makeTask(node);
  }
}

function makeAlert(quote: Element): void {
  const { holder, text } = openingOf(quote);
  const [mark, written] = ALERT_MARK.exec(text?.value ?? "") ?? [];
  if (!text || !mark || !written) return;
  text.value = text.value.slice(mark.length);
  if (text.value === "" && isNamed(holder.children[1], "br")) holder.children.splice(1, 1);
  const kind = written.toLowerCase();
  const title = kind.charAt(0).toUpperCase() + kind.slice(1);
  quote.children.unshift(element("p", { className: ["callout-title"] }, [textNode(title)]));
  addClass(quote, `callout-${kind}`);
}

function makeTask(item: Element): void {
  const { holder, text } = openingOf(item);
  const [mark, state] = TASK_MARK.exec(text?.value ?? "") ?? [];
  if (!text || !mark) return;
  text.value = text.value.slice(mark.length);
  const [firstLine] = spokenText(holder).trim().split("\n", 1);
  const ariaLabel = shortText(firstLine, MAX_TASK_NAME_LENGTH) || "Task";
  holder.children.unshift(element("input", { type: "checkbox", disabled: true, checked: state !== " ", ariaLabel }));
  addClass(item, "task-item");
}

/** The text that a block starts with, and its parent: the block or its first paragraph. */
function openingOf(block: Element): { holder: Element; text: Text | undefined } {
  const first = block.children.find((child) => child.type !== "text" || child.value.trim() !== "");
  if (first?.type === "element" && first.tagName === "p") return openingOf(first);
  return { holder: block, text: first?.type === "text" ? first : undefined };
}
