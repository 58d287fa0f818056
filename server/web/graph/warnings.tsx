import type { VNode } from "preact";
import { Notice } from "../components.js";
import type { WarningLines } from "./warning-lines.js";

const UNFOLDED_LINES = 10;

export function Warnings({ lines: { shown, more } }: { lines: WarningLines }): VNode | null {
  if (shown.length === 0) return null;
  const items = [...shown, ...(more > 0 ? [`and ${more} more`] : [])].map((line) => <li>{line}</li>);
  return (
    <Notice tone="warning">
      <ul class="graph-compromises">{items.slice(0, UNFOLDED_LINES)}</ul>
      {items.length > UNFOLDED_LINES && (
        <details>
          <summary>{shown.length + more - UNFOLDED_LINES} more</summary>
          <ul class="graph-compromises">{items.slice(UNFOLDED_LINES)}</ul>
        </details>
      )}
    </Notice>
  );
}
