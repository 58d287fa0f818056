// What `rookery admin` calls.
import { z } from "zod";
import { userOf } from "../../accounts/caller.js";
import { termsWithin } from "../../accounts/tokens.js";
import { parseRequest } from "../../parse-request.js";
import type { Services } from "../../services.js";
import { readJson } from "../body.js";
import type { Exchange, Route } from "../route.js";

const CENTURY_SECONDS = 36_500 * 86_400;

// Strict, since a misspelt limit would otherwise give a token without it.
const NEW_TOKEN = z.strictObject({
  user: z.string(),
  label: z.string().max(200).optional(),
  readOnly: z.boolean().optional(),
  limitedTo: z.array(z.string()).optional(),
  limitReads: z.boolean().optional(),
  expiresInSeconds: z.number().positive().max(CENTURY_SECONDS).optional(),
});
const NEW_USER = z.strictObject({
  name: z.string(),
  email: z.email({ pattern: z.regexes.html5Email }).max(254).optional(),
  admin: z.boolean().optional(),
  password: z.string().optional(),
});
const NEW_PASSWORD = z.strictObject({ password: z.string() });
const NEW_GROUP = z.strictObject({ name: z.string() });
const RESERVATION = z.strictObject({ group: z.string() });
const FILTER = z.object({
  user: z.string().optional(),
  subject: z.string().optional(),
  before: z.coerce.number().int().optional(),
  limit: z.coerce.number().int().min(1).max(10_000).optional(),
});

/** Gives the reply's body, or nothing for a plain success. `actor` is the administrator who asks. */
type Action = (actor: string, exchange: Exchange & { params: PathNames }) => unknown;

/** A parameter that a route's path lacks is the empty string. */
type PathNames = Readonly<Record<"user" | "group" | "scope" | "token", string>>;

export function adminRoutes({ accounts: { users, groups, tokens }, audit, keys }: Services): Route[] {
  const setPassword: Action = async (actor, exchange) => {
    const { password } = await readJson(exchange, NEW_PASSWORD);
    await users.setPassword(actor, exchange.params.user, password);
  };
  const addGroup: Action = async (actor, exchange) => groups.add(actor, (await readJson(exchange, NEW_GROUP)).name);
  const join: Action = (actor, { params }) => groups.join(actor, params.group, params.user);
  const leave: Action = (actor, { params }) => groups.leave(actor, params.group, params.user);
  const reserve: Action = async (actor, exchange) => {
    const { group } = await readJson(exchange, RESERVATION);
    await groups.reserve(actor, exchange.params.scope, group);
  };
  const createToken: Action = async (actor, exchange) => {
    const { user, expiresInSeconds, ...terms } = await readJson(exchange, NEW_TOKEN);
    const expiresAt = expiresInSeconds === undefined ? undefined : Date.now() + expiresInSeconds * 1000;
    return tokens.create(actor, user, termsWithin(exchange.caller, { ...terms, expiresAt }), "created");
  };
  const listTokens: Action = async (_, { request }) => ({
    tokens: await tokens.list(parseRequest(FILTER, request.query).user),
  });
  const listAudit: Action = async (_, { request }) => ({
    entries: await audit.list(parseRequest(FILTER, request.query)),
  });
  const rotateKey: Action = async (actor) => ({ keyid: await keys.rotate(actor) });

  return [
    route("user-list", "get", "users", async () => ({ users: await users.list() })),
    route("user-add", "post", "users", async (actor, exchange) => users.add(actor, await readJson(exchange, NEW_USER))),
    route("user-remove", "delete", "users/:user", (actor, { params }) => users.remove(actor, params.user)),
    route("user-password", "put", "users/:user/password", setPassword),
    route("group-list", "get", "groups", async () => ({ groups: await groups.list() })),
    route("group-add", "post", "groups", addGroup),
    route("group-remove", "delete", "groups/:group", (actor, { params }) => groups.remove(actor, params.group)),
    route("group-join", "put", "groups/:group/members/:user", join),
    route("group-leave", "delete", "groups/:group/members/:user", leave),
    route("scope-list", "get", "scopes", async () => ({ scopes: await groups.reservations() })),
    route("scope-reserve", "put", "scopes/:scope", reserve),
    route("scope-release", "delete", "scopes/:scope", (actor, { params }) => groups.release(actor, params.scope)),
    route("token-list", "get", "tokens", listTokens),
    route("token-create", "post", "tokens", createToken),
    route("token-revoke", "delete", "tokens/:token", (actor, { params }) => tokens.revoke(actor, params.token)),
    route("key-list", "get", "keys", () => ({ keys: keys.list() })),
    route("key-rotate", "post", "keys/rotate", rotateKey),
    route("audit", "get", "audit", listAudit),
  ];
}

function route(name: string, method: Route["method"], path: string, action: Action): Route {
  async function handle(exchange: Exchange): Promise<void> {
    const params = { user: "", group: "", scope: "", token: "", ...exchange.params };
    const body = (await action(userOf(exchange.caller), { ...exchange, params })) ?? { ok: true };
    exchange.response.status(method === "post" ? 201 : 200).json(body);
  }
  return { name: `admin-${name}`, method, path: `/-/rookery/v1/admin/${path}`, access: "admin", handle };
}
