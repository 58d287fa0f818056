import { expect, test } from "vitest";
import { PAGES } from "../../../server/web/pages.js";
import { FormBrowser } from "../../support/form-browser.js";
import { startTestServer } from "../../support/server.js";

type Role = "anyone" | "reader" | "user" | "administrator";

const ADMIN_LISTS = `users tokens identities groups scopes trusts blocks affected advisories rules retention webhooks
  deliveries upstreams build-cache keys audit`.split(/\s+/);
const ADMIN_FORMS =
  `user-add user-password user-remove token-create token-revoke identity-link identity-unlink group-add
  group-remove group-join group-leave scope-reserve scope-release trust-add trust-remove block-add block-remove
  advisory-add advisory-remove rule-add rule-remove retention-add retention-remove retention-run webhook-add
  webhook-remove cache-move cache-drop name-release cache-clear cache-grant cache-revoke key-rotate`.split(/\s+/);
const ADMIN_BUTTONS = ["webhook-pause", "webhook-resume", "webhook-retry"];

function adminRows(method: "get" | "post", paths: string[], nameOf: (path: string) => string): typeof TABLE {
  return Object.fromEntries(paths.map((path) => [nameOf(path), [method, `/admin/${path}`, "administrator"]]));
}

/** Every page, with the least role that gets past its access check. The bundle is missing, so that no slow work starts. */
const TABLE: Record<string, readonly [method: "get" | "post", path: string, role: Role]> = {
  "page-home": ["get", "/", "reader"],
  "page-search": ["get", "/search", "reader"],
  "page-bundle": ["get", "/bundle/a", "reader"],
  "page-versions": ["get", "/bundle/a/versions", "reader"],
  "page-dependents": ["get", "/bundle/a/dependents", "reader"],
  "page-diff": ["get", "/bundle/a/diff", "reader"],
  "page-files": ["get", "/bundle/a/v/1.0.0/files", "reader"],
  "page-raw": ["get", "/bundle/a/v/1.0.0/raw/a.js", "reader"],
  "page-graph": ["get", "/bundle/a/v/1.0.0/graph", "reader"],
  "page-resolver": ["get", "/resolve", "reader"],
  "page-resolved": ["get", "/resolve/a", "reader"],
  "page-resolve": ["post", "/resolve", "reader"],
  "page-login": ["get", "/login", "anyone"],
  "page-login-send": ["post", "/login", "anyone"],
  "page-sign-on": ["get", "/login/oidc", "anyone"],
  "page-sign-on-end": ["get", "/login/oidc/callback", "anyone"],
  "page-cli-login": ["get", "/login/cli/a", "anyone"],
  "page-cli-login-answer": ["post", "/login/cli/a", "user"],
  "page-account": ["get", "/account", "user"],
  "page-password": ["post", "/account/password", "user"],
  "page-token-create": ["post", "/account/tokens", "user"],
  "page-token-revoke-ask": ["get", "/account/tokens/revoke", "user"],
  "page-token-revoke": ["post", "/account/tokens/revoke", "user"],
  "page-admin": ["get", "/admin", "administrator"],
  "page-user": ["get", "/admin/users/dev", "administrator"],
  "page-group": ["get", "/admin/groups/a", "administrator"],
  "page-dry-run": ["get", "/admin/retention/dry-run", "administrator"],
  ...adminRows("get", ADMIN_LISTS, (list) => `page-${list}`),
  ...adminRows("get", ADMIN_FORMS, (form) => `page-admin-${form}-form`),
  ...adminRows("post", [...ADMIN_FORMS, ...ADMIN_BUTTONS], (form) => `page-admin-${form}`),
  "page-logout": ["get", "/logout", "anyone"],
  "page-logout-send": ["post", "/logout", "anyone"],
};

test("the table has every page", () => {
  expect(new Set(PAGES.map(({ name }) => name))).toEqual(new Set(Object.keys(TABLE)));
});

test.for([false, true])("each page admits its roles, and each form is guarded (private: %s)", async (isPrivate) => {
  const server = await startTestServer({ private: isPrivate });
  const visitors: [FormBrowser, Role[]][] = [
    [new FormBrowser(server.url), isPrivate ? ["anyone"] : ["anyone", "reader"]],
    [await new FormBrowser(server.url).logIn("dev", await server.addUser("dev")), ["anyone", "reader", "user"]],
    [await new FormBrowser(server.url).logIn("admin", server.token), ["anyone", "reader", "user", "administrator"]],
  ];
  for (const [{ cookie }, roles] of visitors) {
    for (const [name, [method, path, role]] of Object.entries(TABLE)) {
      const response = await fetch(`${server.url}/-/web${path}`, { method, headers: { cookie }, redirect: "manual" });
      const admitted = method === "post" ? "guarded" : "shown";
      const refused = roles.includes("user") ? "forbidden" : "sent to log in";
      expect(await outcomeOf(response), `${name} for ${roles.at(-1)}`).toBe(roles.includes(role) ? admitted : refused);
    }
  }
});

async function outcomeOf(response: Response): Promise<string> {
  const text = await response.text();
  if (response.headers.get("location")?.startsWith("/-/web/login")) return "sent to log in";
  if (response.status === 403) return text.includes("so nothing was done") ? "guarded" : "forbidden";
  return response.status < 500 ? "shown" : "failed";
}
