import { accountPages } from "./account/account.js";
import { adminPages } from "./account/admin.js";
import { cliLoginPages } from "./account/cli-login.js";
import { loginPages } from "./account/login.js";
import { bundlePages } from "./bundle/pages.js";
import { contentPages } from "./content/pages.js";
import { homePage } from "./finding/home.js";
import { searchPage } from "./finding/search.js";
import { graphPages } from "./graph/graph-page.js";
import { resolverPages } from "./graph/resolver-page.js";
import type { Page } from "./page.js";

/** The first page that matches answers. */
export const PAGES: readonly Page[] = [
  homePage,
  searchPage,
  ...contentPages,
  ...graphPages,
  ...resolverPages,
  ...loginPages,
  ...cliLoginPages,
  ...accountPages,
  ...adminPages,
  ...bundlePages,
];
