import type { VNode } from "preact";
import { Notice } from "../components.js";
import { paginate } from "../size-limits.js";
import type { WarningLines } from "./warning-lines.js";

/** Long explanations must not push the graph out of sight. */
const UNFOLDED = { items: 10, bytes: 750, bytesOf: (line: string): number => line.length };

export function Warnings({ lines: { shown, more } }: { lines: WarningLines }): VNode | null {
  if (shown.length === 0) return null;
  const items = [...shown, ...(more > 0 ? [`and ${more} more`] : [])].map((line) => <li>{line}</li>);
  const unfolded = paginate(shown, UNFOLDED)[0]?.length ?? 0;
  return (
    <Notice tone="warning">
      <ul class="graph-compromises">{items.slice(0, unfolded)}</ul>
      {items.length > unfolded && (
        <details>
          <summary>{shown.length + more - unfolded} more</summary>
          <ul class="graph-compromises">{items.slice(unfolded)}</ul>
        </details>
      )}
    </Notice>
  );
}
