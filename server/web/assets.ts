// The stylesheet, the icon and the script, which are the only static files of the pages.
import { createHash } from "node:crypto";
import { followLineLinks } from "./content/source/follow-lines.js";
import { addCopyButtons } from "./forms/copy-buttons.js";
import account from "./styles/account.css?raw";
import admin from "./styles/admin.css?raw";
import audit from "./styles/audit.css?raw";
import base from "./styles/base.css?raw";
import bundle from "./styles/bundle.css?raw";
import components from "./styles/components.css?raw";
import content from "./styles/content.css?raw";
import forms from "./styles/forms.css?raw";
import graph from "./styles/graph.css?raw";
import layout from "./styles/layout.css?raw";
import readme from "./styles/readme.css?raw";
import search from "./styles/search.css?raw";
import tokens from "./styles/tokens.css?raw";

/** The order matters: later rules override earlier ones. */
const STYLESHEET = [
  tokens,
  base,
  layout,
  components,
  forms,
  search,
  account,
  admin,
  audit,
  bundle,
  content,
  readme,
  graph,
].join("\n");

/** A rook's head in profile, on a grid of 32. The eye is a hole. */
export const MARK_OUTLINE =
  "M3 29C4.5 24 5 19.5 5 14.5 5 8.5 9 4 14.5 4c3.3 0 5.8 1.4 7.4 3.9C26 8.4 29.3 10.5 31 14l-9.5 1.2C19.5 19 20.5 24 23 29Z" +
  "M16 8.7a1.8 1.8 0 1 0 0 3.6 1.8 1.8 0 0 0 0-3.6Z";

const ICON =
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">` +
  `<path fill="#7c66e8" fill-rule="evenodd" d="${MARK_OUTLINE}"/></svg>`;

export interface PageAsset {
  readonly name: string;
  readonly extension: string;
  readonly text: string;
  readonly hash: string;
  /** Holds the hash of the text, so a browser may cache the asset forever. */
  readonly path: string;
}

export const stylesheet = asset("style", "css", STYLESHEET);
export const icon = asset("icon", "svg", ICON);
export const script = asset(
  "script",
  "js",
  [addCopyButtons, followLineLinks].map((part) => `(${part.toString()})();\n`).join(""),
);
export const ASSETS = [stylesheet, icon, script];

function asset(name: string, extension: string, text: string): PageAsset {
  const hash = createHash("sha256").update(text).digest("hex").slice(0, 12);
  return { name, extension, text, hash, path: `/assets/${name}-${hash}.${extension}` };
}
