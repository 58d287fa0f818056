import type { VNode } from "preact";
import { codePointOf, UNSEEN } from "./markup.js";

/** A publisher's text, with the code of each character that could not be seen in its place. */
export function Revealed({ text }: { text: string }): VNode {
  const parts = text.split(UNSEEN);
  return <>{parts.map((part, index) => (index % 2 === 0 ? part : <span class="unseen">{codePointOf(part)}</span>))}</>;
}

/** A file's name or path. A line break is no more to be seen there than a control, and neither is a name of spaces. */
export function FileName({ name }: { name: string }): VNode {
  return (
    <bdi class="file-name">
      <Revealed text={plainName(name)} />
    </bdi>
  );
}

const LONGEST_NAME = 300;

export function plainName(name: string): string {
  const short = name.length > LONGEST_NAME ? `…${name.slice(-LONGEST_NAME)}` : name;
  return short.replace(/[\t\n]|^\s|\s$/g, (character) => `<${codePointOf(character)}>`);
}
