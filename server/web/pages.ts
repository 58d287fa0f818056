// The table of all pages. To add a page, write its handler, list it here, and give it a link in `links.ts`.
import { NAME } from "../http/paths.js";
import { changePassword, createToken, showAccount } from "./account/account.js";
import { answerCliLogin, showCliLogin } from "./account/cli-login.js";
import { logIn, logOut, showLogin, showLogout } from "./account/login.js";
import { askToRevoke, revokeToken } from "./account/revoke.js";
import { beginSignOn, finishSignOn } from "./account/sign-on.js";
import { ADMIN_PAGES } from "./admin/pages.js";
import { showDependents } from "./bundle/dependents.js";
import { showBundle, showVersions } from "./bundle/pages.js";
import { showDiff } from "./content/diff/page.js";
import { showFiles } from "./content/files.js";
import { sendRaw } from "./content/raw.js";
import { showGraph } from "./graph/graph-page.js";
import { MAX_RESOLVER_FORM_BYTES, resolveManifest, showResolved, showResolver } from "./graph/pasted/resolver-page.js";
import { impatient } from "./impatient.js";
import type { Page } from "./page.js";
import { showHome } from "./search/home.js";
import { showSearch } from "./search/search.js";

const VERSION = "(?<version>[^/]+)";
/** Without `/v/VERSION`, these two show the latest version. */
const FILES_PATH = bundlePath(`(?:/v/${VERSION})?/files(?:/(?<path>.+))?`);
const GRAPH_PATH = bundlePath(`(?:/v/${VERSION})?/graph`);
const RAW_PATH = bundlePath(`/v/${VERSION}/raw/(?<path>.+)`);

/** The first page that matches handles the request. */
const TABLE: readonly Page[] = [
  { name: "page-home", method: "get", path: "/", access: "read", handle: showHome },
  { name: "page-search", method: "get", path: "/search", access: "read", handle: showSearch },
  { name: "page-resolver", method: "get", path: "/resolve", access: "read", handle: showResolver },
  { name: "page-resolved", method: "get", path: "/resolve/:address", access: "read", handle: showResolved },
  {
    name: "page-resolve",
    method: "post",
    path: "/resolve",
    access: "read",
    maxFormBytes: MAX_RESOLVER_FORM_BYTES,
    handle: resolveManifest,
    showForm: showResolver,
  },

  { name: "page-files", method: "get", path: FILES_PATH, access: "read", handle: showFiles },
  { name: "page-raw", method: "get", path: RAW_PATH, access: "read", handle: sendRaw },
  { name: "page-diff", method: "get", path: bundlePath("/diff"), access: "read", handle: showDiff },
  { name: "page-graph", method: "get", path: GRAPH_PATH, access: "read", handle: showGraph },
  { name: "page-versions", method: "get", path: bundlePath("/versions"), access: "read", handle: showVersions },
  { name: "page-dependents", method: "get", path: bundlePath("/dependents"), access: "read", handle: showDependents },
  { name: "page-bundle", method: "get", path: bundlePath(), access: "read", handle: showBundle },
  { name: "page-bundle", method: "get", path: bundlePath(`/v/${VERSION}`), access: "read", handle: showBundle },
  // This takes any word after the name for a version, so it must come after the other pages of a bundle.
  { name: "page-bundle", method: "get", path: bundlePath(`/${VERSION}`), access: "read", handle: showBundle },

  { name: "page-login", method: "get", path: "/login", access: "open", handle: showLogin },
  { name: "page-login-send", method: "post", path: "/login", access: "open", handle: logIn, showForm: showLogin },
  { name: "page-sign-on", method: "get", path: "/login/oidc", access: "open", handle: beginSignOn },
  { name: "page-sign-on-end", method: "get", path: "/login/oidc/callback", access: "open", handle: finishSignOn },
  { name: "page-logout", method: "get", path: "/logout", access: "open", handle: showLogout },
  { name: "page-logout-send", method: "post", path: "/logout", access: "open", handle: logOut, showForm: showLogout },
  // Open to all, since opening the page must keep the pending login from expiring while its user logs in.
  { name: "page-cli-login", method: "get", path: "/login/cli/:id", access: "open", handle: showCliLogin },
  {
    name: "page-cli-login-answer",
    method: "post",
    path: "/login/cli/:id",
    access: "user",
    handle: answerCliLogin,
    showForm: showCliLogin,
  },

  { name: "page-account", method: "get", path: "/account", access: "user", handle: showAccount },
  {
    name: "page-password",
    method: "post",
    path: "/account/password",
    access: "write",
    handle: changePassword,
    showForm: showAccount,
  },
  {
    name: "page-token-create",
    method: "post",
    path: "/account/tokens",
    access: "user",
    handle: createToken,
    showForm: showAccount,
  },
  {
    name: "page-token-revoke-ask",
    method: "get",
    path: "/account/tokens/revoke",
    access: "write",
    handle: askToRevoke,
  },
  {
    name: "page-token-revoke",
    method: "post",
    path: "/account/tokens/revoke",
    access: "write",
    handle: revokeToken,
    showForm: showAccount,
  },

  ...ADMIN_PAGES,
];

export const PAGES = TABLE.map((page) => (page.access === "read" ? impatient(page) : page));

/** Matches `/bundle/NAME` followed by `rest`, which is the source of a regular expression. It captures `name`. */
function bundlePath(rest = ""): RegExp {
  return new RegExp(`^/bundle/${NAME}${rest}/?$`, "i");
}
