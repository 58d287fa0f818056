import type { VNode } from "preact";

/** Markup in which all that a publisher wrote is escaped. Only the Markdown and highlighting code make it. */
export type TrustedHtml = string & { readonly brand: "TrustedHtml" };

interface TrustedProps {
  readonly html: TrustedHtml;
  readonly as?: "div" | "code";
  readonly class?: string;
}

/** The one place where markup enters a page as it is. */
export function Trusted({ html, as: Tag = "div", class: className }: TrustedProps): VNode {
  return <Tag class={className} dangerouslySetInnerHTML={{ __html: html }} />;
}
