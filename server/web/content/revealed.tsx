import type { VNode } from "preact";
import { codePointOf, UNSEEN } from "./markup.js";

const LONGEST_NAME = 300;

/** A publisher's text, with the code of each character that could not be seen in its place. */
export function Revealed({ text }: { text: string }): VNode {
  const parts = text.split(UNSEEN);
  return <>{parts.map((part, index) => (index % 2 === 0 ? part : <span class="unseen">{codePointOf(part)}</span>))}</>;
}

export function FileName({ name }: { name: string }): VNode {
  return (
    <bdi class="file-name">
      <Revealed text={plainName(name)} />
    </bdi>
  );
}

/** A long path keeps its end. Line breaks and outer spaces are spelled out, as they could not be seen in a name. */
export function plainName(name: string): string {
  const short = name.length > LONGEST_NAME ? `…${name.slice(-LONGEST_NAME)}` : name;
  return short.replace(/[\t\n]|^\s|\s$/g, (character) => `<${codePointOf(character)}>`);
}
