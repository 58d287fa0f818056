import { createHash } from "node:crypto";
import type { Request, Response } from "express";
import { sendCompressed } from "./compression.js";
import { STYLESHEET } from "./styles/index.js";

/** A rook's head in profile, on a grid of 32. The eye is a hole. */
export const MARK_OUTLINE =
  "M3 29C4.5 24 5 19.5 5 14.5 5 8.5 9 4 14.5 4c3.3 0 5.8 1.4 7.4 3.9C26 8.4 29.3 10.5 31 14l-9.5 1.2C19.5 19 20.5 24 23 29Z" +
  "M16 8.7a1.8 1.8 0 1 0 0 3.6 1.8 1.8 0 0 0 0-3.6Z";

const ICON =
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32">` +
  `<path fill="#7c66e8" fill-rule="evenodd" d="${MARK_OUTLINE}"/></svg>`;

interface Asset {
  readonly name: string;
  /** It changes with the content, so a browser may keep the asset for good. */
  readonly path: string;
  /** Takes any hash: during an upgrade, a page from one process may name an asset that another does not have. */
  readonly pattern: string;
  readonly send: (request: Request, response: Response) => Promise<void>;
}

export const stylesheet = asset("style", "css", STYLESHEET);
export const icon = asset("icon", "svg", ICON);
export const ASSETS = [stylesheet, icon];

function asset(name: string, extension: string, text: string): Asset {
  const hash = createHash("sha256").update(text).digest("hex").slice(0, 12);
  return {
    name: `page-${name}`,
    path: `/assets/${name}-${hash}.${extension}`,
    pattern: `/assets/${name}-:hash.${extension}`,
    send({ params }, response) {
      if (params.hash === hash) response.setHeader("Cache-Control", "public, max-age=31536000, immutable");
      return sendCompressed(text, response.type(extension));
    },
  };
}
