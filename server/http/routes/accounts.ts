// What npm, Yarn and the others use to log in and out, and to look after a user's own tokens.
import { z } from "zod";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { userOf } from "../../accounts/caller.js";
import { changeOwnPassword, confirmPassword } from "../../accounts/own-password.js";
import { terminalOf } from "../../accounts/terminals.js";
import {
  MAX_TOKEN_DAYS,
  MAX_TOKEN_LABEL_LENGTH,
  termsWithin,
  type TokenInfo,
  type TokenTerms,
} from "../../accounts/tokens.js";
import { DAY_MS } from "../../durations.js";
import type { Services } from "../../services.js";
import { readJson } from "../body.js";
import type { Exchange, Route } from "../route.js";

const MAX_BYTES = 64 * 1024;
const USER_PATH = /^\/-\/user\/org\.couchdb\.user(?::|%3[aA])(?<user>[^/]+)(?:\/-rev\/[^/]+)?$/;

const LOGIN = z.object({ name: z.string().optional(), password: z.string(), hostname: z.unknown().optional() });
const PROFILE = z.object({
  password: z.object({ old: z.string(), new: z.string() }, "only the password can be changed here"),
});

/** Accepts the request of npm 11 and that of older versions. */
const TOKEN_REQUEST = z.object({
  password: z.string().optional(),
  name: z.string().max(MAX_TOKEN_LABEL_LENGTH).nullish(),
  readonly: z.boolean().nullish(),
  packages_and_scopes_permission: z.enum(["read-only", "read-write"]).nullish(),
  packages: z.array(z.string()).nullish(),
  packages_all: z.boolean().nullish(),
  scopes: z.array(z.string()).nullish(),
  orgs: z.array(z.string()).nullish(),
  limitReads: z.boolean().nullish(),
  expires: z.number().positive().max(MAX_TOKEN_DAYS).nullish(),
  cidr_whitelist: z.array(z.string()).max(0, "this server cannot limit a token to addresses").nullish(),
});

export function accountRoutes({ accounts }: Services): Route[] {
  /** Ignores the `Authorization` header: clients send an old token in it, or the same password again as Basic. */
  async function logIn(exchange: Exchange): Promise<void> {
    const { user = "" } = exchange.params;
    const { name = user, password, hostname } = await readJson(exchange, LOGIN, MAX_BYTES);
    if (name !== user) throw new RookeryError("INVALID_REQUEST", "The path and the body name different users");
    const login = await accounts.logIn(user, password, exchange.address);
    if (!login) {
      throw new RookeryError("UNAUTHORIZED", "The name or the password is wrong. Only an administrator can add users");
    }
    const terminal = terminalOf(exchange.request.get("user-agent"), hostname, exchange.address);
    const parentHash = login.proof === "password" ? undefined : login.proof.tokenHash;
    const { token } = await accounts.tokens.createForLogin(login.caller, terminal, parentHash);
    exchange.response.status(201).json({ ok: true, token });
  }

  async function logOut({ caller, params: { token = "" }, response }: Exchange): Promise<void> {
    const user = userOf(caller);
    // Demand the token itself: with only a key, a weak token could revoke the user's stronger ones.
    if (!(await accounts.tokens.find(token))) throw new RookeryError("NOT_FOUND", "There is no such token");
    await accounts.tokens.revoke(user, token, user);
    response.json({ ok: true });
  }

  function whoami({ caller, response }: Exchange): void {
    response.json({ username: caller.user });
  }

  async function showUser({ params: { user = "" }, request, response }: Exchange): Promise<void> {
    // `npm owner rm` asks this first, and would fail for a removed user. `add` is refused at its next step.
    const isFormerOwner = request.get("npm-command") === "owner" && (await accounts.users.wasRemoved(user));
    const found = isFormerOwner ? { name: user, email: "" } : await accounts.findUser(user);
    if (!found) throw new RookeryError("NOT_FOUND", `There is no user ${quote(user)}`);
    response.json(found);
  }

  async function showProfile({ caller, response }: Exchange): Promise<void> {
    response.json(await accounts.findUser(userOf(caller)));
  }

  async function setProfile(exchange: Exchange): Promise<void> {
    const { password } = await readJson(exchange, PROFILE, MAX_BYTES);
    await changeOwnPassword(accounts, exchange, password.old, password.new);
    await showProfile(exchange);
  }

  async function createToken(exchange: Exchange): Promise<void> {
    const { caller, response } = exchange;
    const user = userOf(caller);
    const request = await readJson(exchange, TOKEN_REQUEST, MAX_BYTES);
    const terms = termsWithin(caller, termsOf(request));
    await confirmPassword(accounts, exchange, request.password ?? "", "Making a token");
    const made = await accounts.tokens.create(user, user, terms, "created");
    response.status(201).json({ ...npmToken(made), token: made.token });
  }

  async function listTokens({ caller, response }: Exchange): Promise<void> {
    const objects = (await accounts.tokens.list(userOf(caller))).map(npmToken);
    // npm's plain list has no place for a token's rights.
    response.setHeader("npm-notice", "To see what each token reads and writes, run: npm token list --json");
    response.json({ objects, total: objects.length, urls: {} });
  }

  async function revokeToken({ caller, params: { token = "" }, response }: Exchange): Promise<void> {
    if (caller.limitedTo) throw new RookeryError("FORBIDDEN", "A limited token cannot revoke tokens, only log out");
    const user = userOf(caller);
    await accounts.tokens.revoke(user, token, user);
    response.json({ ok: true });
  }

  return [
    { name: "login", method: "put", path: USER_PATH, access: "open", handle: logIn },
    { name: "logout", method: "delete", path: "/-/user/token/:token", access: "user", handle: logOut },
    { name: "whoami", method: "get", path: "/-/whoami", access: "user", handle: whoami },
    { name: "user", method: "get", path: USER_PATH, access: "user", handle: showUser },
    { name: "profile", method: "get", path: "/-/npm/v1/user", access: "user", handle: showProfile },
    { name: "profile-set", method: "post", path: "/-/npm/v1/user", access: "write", handle: setProfile },
    { name: "token-create", method: "post", path: "/-/npm/v1/tokens", access: "user", handle: createToken },
    { name: "token-list", method: "get", path: "/-/npm/v1/tokens", access: "user", handle: listTokens },
    {
      name: "token-revoke",
      method: "delete",
      path: "/-/npm/v1/tokens/token/:token",
      access: "write",
      handle: revokeToken,
    },
  ];
}

function termsOf(request: z.infer<typeof TOKEN_REQUEST>): TokenTerms {
  const { name, readonly, packages_and_scopes_permission: permission, packages, scopes, orgs, expires } = request;
  const wholeScopes = [...(scopes ?? []), ...(orgs ?? [])].map((scope) => scope.replace(/^@?/, "@"));
  const limits = [...(packages ?? []), ...wholeScopes];
  const asksForLimit = limits.length > 0 || (!request.packages_all && Boolean(packages ?? scopes ?? orgs));
  return {
    label: name ?? undefined,
    readOnly: permission === "read-only" || (readonly ?? (permission ? false : undefined)),
    limitedTo: asksForLimit ? limits : undefined,
    limitReads: request.limitReads ?? undefined,
    expiresAt: expires ? Date.now() + expires * DAY_MS : undefined,
  };
}

/** npm displays the start of `token`. Tokens are not stored, so the key is sent in its place. */
function npmToken(info: TokenInfo): object {
  const { key, label, origin, readOnly, limitedTo, limitReads, reads, writes, created, expires, lastUsed } = info;
  const rights = { readonly: readOnly, limitedTo, limitReads, reads, writes };
  return { key, token: key, name: label, origin, ...rights, created, expires, lastUsed };
}
