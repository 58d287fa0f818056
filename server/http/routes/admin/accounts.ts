// Users, groups, scopes, tokens, keys and the audit log.
import { z } from "zod";
import { createAskedToken, NEW_TOKEN, NEW_USER } from "../../../admin-requests.js";
import { parseRequest } from "../../../parse-request.js";
import type { Services } from "../../../services.js";
import { readJson } from "../../body.js";
import type { Route } from "../../route.js";
import { type AdminAction, adminRoute } from "./route.js";

const NEW_PASSWORD = z.strictObject({ password: z.string() });
const REMOVAL = z.strictObject({ to: z.string().optional(), revokeTokens: z.stringbool().optional() });
const NEW_GROUP = z.strictObject({ name: z.string() });
const RESERVATION = z.strictObject({ group: z.string() });
const TOKEN_FILTER = z.object({ user: z.string().optional() });
const FIRST_AUDIT_FILTERS = ["user", "subject", "before", "limit"];
const AUDIT_QUERY = z.object({
  user: z.string().optional(),
  subject: z.string().optional(),
  partial: z.stringbool().optional(),
  action: z.string().optional(),
  token: z.string().optional(),
  since: z.string().optional(),
  until: z.string().optional(),
  before: z.coerce.number().int().optional(),
  limit: z.coerce.number().int().min(1).max(10_000).optional(),
});

export function adminAccountRoutes({ accounts: { users, groups, tokens }, audit, keys }: Services): Route[] {
  const setPassword: AdminAction<"user"> = async (actor, exchange) => {
    const { password } = await readJson(exchange, NEW_PASSWORD);
    await users.setPassword(actor, exchange.params.user, password);
  };
  const removeUser: AdminAction<"user"> = async (actor, { params, request }) => ({
    ok: true,
    ...(await users.remove(actor, params.user, parseRequest(REMOVAL, request.query))),
  });
  const addGroup: AdminAction = async (actor, exchange) =>
    groups.add(actor, (await readJson(exchange, NEW_GROUP)).name);
  const join: AdminAction<"group" | "user"> = (actor, { params }) => groups.join(actor, params.group, params.user);
  const leave: AdminAction<"group" | "user"> = (actor, { params }) => groups.leave(actor, params.group, params.user);
  const reserve: AdminAction<"scope"> = async (actor, exchange) => {
    const { group } = await readJson(exchange, RESERVATION);
    await groups.reserve(actor, exchange.params.scope, group);
  };
  const createToken: AdminAction = async (_, exchange) =>
    createAskedToken(tokens, exchange.caller, await readJson(exchange, NEW_TOKEN));
  const listTokens: AdminAction = async (_, { request }) => ({
    tokens: await tokens.list(parseRequest(TOKEN_FILTER, request.query).user),
  });
  const listAudit: AdminAction = async (_, { request }) => {
    const query = parseRequest(AUDIT_QUERY, request.query);
    // An older server ignores the filters that it does not know, so a client must be able to tell.
    const understood = Object.keys(query).filter((name) => !FIRST_AUDIT_FILTERS.includes(name));
    return { entries: await audit.list(query), ...(understood.length > 0 && { understood }) };
  };
  const rotateKey: AdminAction = async (actor) => ({ keyid: await keys.rotate(actor) });

  return [
    adminRoute("user-list", "get", "users", async () => ({ users: await users.list() })),
    adminRoute("user-add", "post", "users", async (actor, exchange) =>
      users.add(actor, await readJson(exchange, NEW_USER)),
    ),
    adminRoute("user-show", "get", "users/:user", (_, { params }) => users.holdings(params.user)),
    adminRoute("user-remove", "delete", "users/:user", removeUser),
    adminRoute("user-password", "put", "users/:user/password", setPassword),
    adminRoute("group-list", "get", "groups", async () => ({ groups: await groups.list() })),
    adminRoute("group-add", "post", "groups", addGroup),
    adminRoute("group-remove", "delete", "groups/:group", (actor, { params }) => groups.remove(actor, params.group)),
    adminRoute("group-join", "put", "groups/:group/members/:user", join),
    adminRoute("group-leave", "delete", "groups/:group/members/:user", leave),
    adminRoute("scope-list", "get", "scopes", async () => ({ scopes: await groups.reservations() })),
    adminRoute("scope-reserve", "put", "scopes/:scope", reserve),
    adminRoute("scope-release", "delete", "scopes/:scope", (actor, { params }) => groups.release(actor, params.scope)),
    adminRoute("token-list", "get", "tokens", listTokens),
    adminRoute("token-create", "post", "tokens", createToken),
    adminRoute("token-revoke", "delete", "tokens/:token", (actor, { params }) => tokens.revoke(actor, params.token)),
    adminRoute("key-list", "get", "keys", () => ({ keys: keys.list() })),
    adminRoute("key-rotate", "post", "keys/rotate", rotateKey),
    adminRoute("audit", "get", "audit", listAudit),
  ];
}
