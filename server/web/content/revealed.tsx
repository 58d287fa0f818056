import type { VNode } from "preact";
import { codePointOf, INVISIBLE_IN_CODE } from "./markup.js";

const MAX_NAME_LENGTH = 300;

/** A publisher's text, with each invisible character replaced by its code point. */
export function Revealed({ text }: { text: string }): VNode {
  const parts = text.split(INVISIBLE_IN_CODE);
  return <>{parts.map((part, index) => (index % 2 === 0 ? part : <span class="unseen">{codePointOf(part)}</span>))}</>;
}

export function FileName({ name }: { name: string }): VNode {
  return (
    <bdi class="file-name">
      <Revealed text={plainName(name)} />
    </bdi>
  );
}

/** A path for display, cut at its start if long. Tabs, line breaks and outer spaces are spelled out. */
export function plainName(name: string): string {
  const short = name.length > MAX_NAME_LENGTH ? `…${name.slice(-MAX_NAME_LENGTH)}` : name;
  return short.replace(/[\t\n]|^\s|\s$/g, (character) => `<${codePointOf(character)}>`);
}
