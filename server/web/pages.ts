import { homePage } from "./finding/home.js";
import { searchPage } from "./finding/search.js";
import type { Page } from "./page.js";

/** The first page that matches answers. */
export const PAGES: readonly Page[] = [
  // Each group is a line of its own.
  homePage,
  searchPage,
];
