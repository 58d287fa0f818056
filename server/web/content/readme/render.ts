// The worker job that renders a README, or another Markdown file, as HTML.
import { type Rendered, renderStart, textHtml } from "../markup.js";
import { resolveAddresses } from "./addresses.js";
import { Anchors } from "./anchors.js";
import { applyExtensions } from "./extensions.js";
import { LinkResolver, type ReadmeOwner } from "./link-resolver.js";
import { markdownToHtml } from "./markdown.js";
import { parseSanitized } from "./sanitize.js";
import { fitStructure } from "./structure.js";
import { writeHtml } from "./write.js";

const MAX_README_LENGTH = 192 * 1024;

export interface ReadmeSource {
  readonly text: string;
  readonly isMarkdown: boolean;
  readonly owner: ReadmeOwner;
  /** Where it is in the bundle. By default, it is the README at the root. */
  readonly path?: string | undefined;
}

export function renderReadme({ text, isMarkdown, owner, path = "README.md" }: ReadmeSource): Rendered {
  return renderStart(text.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n"), MAX_README_LENGTH, (start) =>
    isMarkdown ? renderMarkdown(start, owner, path) : `<pre class="plain">${textHtml(start)}</pre>`,
  );
}

function renderMarkdown(text: string, owner: ReadmeOwner, path: string): string {
  const tree = parseSanitized(markdownToHtml(text));
  // First, since GitHub names a heading before it replaces emoji codes, and without the descriptions of its images.
  const anchors = new Anchors(tree);
  resolveAddresses(tree, new LinkResolver(owner, path, anchors));
  applyExtensions(tree);
  fitStructure(tree);
  return writeHtml(tree);
}
