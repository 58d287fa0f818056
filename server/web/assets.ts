import { createHash } from "node:crypto";
import type { Page } from "./page.js";
import { STYLESHEET } from "./styles/index.js";

/** A rook's head in profile, on a grid of 32. The eye is a hole. */
export const MARK_OUTLINE =
  "M3 29C4.5 24 5 19.5 5 14.5 5 8.5 9 4 14.5 4c3.3 0 5.8 1.4 7.4 3.9C26 8.4 29.3 10.5 31 14l-9.5 1.2C19.5 19 20.5 24 23 29Z" +
  "M16 8.7a1.8 1.8 0 1 0 0 3.6 1.8 1.8 0 0 0 0-3.6Z";

const ICON =
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">` +
  `<path fill="#7c66e8" fill-rule="evenodd" d="${MARK_OUTLINE}"/></svg>`;

interface Asset {
  /** It changes with the content, so a browser may keep the asset for good. */
  readonly path: string;
  readonly page: Page;
}

export const stylesheet = asset("style", "css", "text/css; charset=utf-8", STYLESHEET);
export const icon = asset("icon", "svg", "image/svg+xml", ICON);
export const assetPages = [stylesheet.page, icon.page];

function asset(name: string, extension: string, type: string, bytes: string): Asset {
  const hash = createHash("sha256").update(bytes).digest("hex").slice(0, 12);
  return {
    path: `/assets/${name}-${hash}.${extension}`,
    page: {
      name: `page-${name}`,
      method: "get",
      // During an upgrade, a page from one process may name an asset that another does not have.
      path: `/assets/${name}-:hash.${extension}`,
      gate: "open",
      handle: ({ params }) => ({
        bytes,
        type,
        headers: params.hash === hash ? { "Cache-Control": "public, max-age=31536000, immutable" } : {},
      }),
    },
  };
}
