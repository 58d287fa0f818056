import type { ComponentChildren, VNode } from "preact";

export type Tone = "neutral" | "accent" | "success" | "warning" | "danger";

export interface Parent {
  readonly children?: ComponentChildren;
}

/** The page's `h1`, and a line under it. */
export function PageHeading({ title, children }: Parent & { title: ComponentChildren }): VNode {
  return (
    <div class="page-heading">
      <h1>{title}</h1>
      {children && <p>{children}</p>}
    </div>
  );
}

/** The title is an `h2`. */
export function Card({ title, children }: Parent & { title?: ComponentChildren }): VNode {
  return (
    <section class="card">
      {title && <h2>{title}</h2>}
      {children}
    </section>
  );
}

export function Notice({ tone = "neutral", children }: Parent & { tone?: Tone }): VNode {
  return (
    <div class={`notice tone-${tone}`} role={tone === "danger" ? "alert" : undefined}>
      {children}
    </div>
  );
}

/** Stands where a part of a page would be, such as "The diff", and says why it is not there. */
export function Unavailable({ part, note }: { part: string; note: string | undefined }): VNode {
  return (
    <Notice tone="warning">
      {part} cannot be shown. {note}
    </Notice>
  );
}

/** Stands where a list would be. */
export function Empty({ children }: Parent): VNode {
  return <p class="empty">{children}</p>;
}

/** It scrolls sideways by itself, so the keyboard must be able to reach it. */
export function CodeBlock({ children }: Parent): VNode {
  return (
    <pre class="code-block" tabindex={0}>
      <code>{children}</code>
    </pre>
  );
}

interface TableProps extends Parent {
  /** For screen readers, and unique on the page. */
  readonly label: string;
  readonly columns: readonly ComponentChildren[];
}

/** Its children are the rows. */
export function Table({ label, columns, children }: TableProps): VNode {
  return (
    <div class="table" role="region" aria-label={label} tabindex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col">{column}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
