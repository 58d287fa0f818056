import { homePage } from "./finding/home.js";
import { searchPage } from "./finding/search.js";
import { graphPages } from "./graph/graph-page.js";
import { resolverPages } from "./graph/resolver-page.js";
import type { Page } from "./page.js";

/** The first page that matches answers. */
export const PAGES: readonly Page[] = [
  // Each group is a line of its own.
  homePage,
  searchPage,
  ...graphPages,
  ...resolverPages,
];
