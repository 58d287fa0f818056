import type { Page } from "../page.js";
import { bundlePath, versionOrLatestPath, versionPath } from "../paths.js";
import { showDiff } from "./diff/page.js";
import { showFiles } from "./files/page.js";
import { sendRaw } from "./files/raw.js";

export const contentPages: readonly Page[] = [
  {
    name: "page-files",
    method: "get",
    path: versionOrLatestPath("/files(?:/(?<path>.+))?"),
    gate: "read",
    handle: showFiles,
  },
  { name: "page-raw", method: "get", path: versionPath("/raw/(?<path>.+)"), gate: "read", handle: sendRaw },
  { name: "page-diff", method: "get", path: bundlePath("/diff"), gate: "read", handle: showDiff },
];
