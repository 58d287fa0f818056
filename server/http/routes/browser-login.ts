// npm's login through a browser: the command begins it, shows `loginUrl`, and polls `doneUrl` until it has a token.
import { z } from "zod";
import { RookeryError } from "../../../bundle/errors.js";
import { terminalOf } from "../../accounts/terminals.js";
import type { Services } from "../../services.js";
import { readJson } from "../body.js";
import type { Exchange, Route } from "../route.js";

const MAX_BYTES = 4096;
const POLL_SECONDS = 1;

const BEGINNING = z.object({ create: z.boolean().optional(), hostname: z.unknown().optional() });

/** After a 4xx from either route, npm goes on to ask for a password. */
export function browserLoginRoutes({ accounts, signOn }: Services): Route[] {
  async function begin(exchange: Exchange): Promise<void> {
    const { request, response, address, base } = exchange;
    const { create, hostname } = await readJson(exchange, BEGINNING, MAX_BYTES);
    // `npm adduser` asks to create, which a first sign-on does.
    if (create && !signOn) {
      throw new RookeryError("FORBIDDEN", "Only an administrator can add users");
    }
    const terminal = terminalOf(request.get("user-agent"), hostname, address);
    // npm asks alike with a person and in a script that has a password ready, so the script must not wait for long.
    const mayBeUnattended = accounts.users.takesPasswords && request.get("npm-command") !== undefined;
    const { page, done } = await accounts.browserLogins.begin({ ...terminal, mayBeUnattended });
    response.json({ loginUrl: `${base}/-/web/login/cli/${page}`, doneUrl: `${base}/-/v1/done?secret=${done}` });
  }

  async function collect({ request: { query }, response }: Exchange): Promise<void> {
    const login = typeof query.secret === "string" ? await accounts.browserLogins.collect(query.secret) : undefined;
    if (login?.session_hash === null) {
      response.status(202).setHeader("Retry-After", POLL_SECONDS).json({});
      return;
    }
    // The token is made only now, so that the catalog never holds it.
    const approver = login && (await accounts.userOfSession(login.session_hash));
    if (!approver) throw new RookeryError("NOT_FOUND", "This login was refused, has expired or is used up");
    const { token } = await accounts.tokens.createForLogin(approver.caller, login);
    response.json({ token });
  }

  return [
    { name: "web-login", method: "post", path: "/-/v1/login", access: "open", handle: begin },
    { name: "web-login-done", method: "get", path: "/-/v1/done", access: "open", handle: collect },
  ];
}
