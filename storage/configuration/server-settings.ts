import { quote, RookeryError } from "../../bundle/errors.js";
import { httpUrl } from "../server/http-client.js";
import type { ServerSettings } from "../server/storage.js";
import { readNpmRegistry } from "./npm-registry.js";
import type { ServerStorageOptions } from "./options.js";
import { checkCount, type Parameters } from "./parameters.js";

/** The places that a setting may come from, beside the options. */
export interface Surroundings {
  readonly parameters: Parameters;
  readonly env: NodeJS.ProcessEnv;
  readonly cwd: string;
}

export async function readServerSettings(
  options: ServerStorageOptions,
  { parameters, env, cwd }: Surroundings,
): Promise<ServerSettings> {
  const { name = options.type } = options;
  const timeoutMs = options.timeoutMs === undefined ? undefined : checkCount(`${name}.timeoutMs`, options.timeoutMs);
  const fromParameter = parameters.text(`${name}.url`);
  const address = options.url ?? fromParameter;

  if (address === undefined) {
    const npm = await readNpmRegistry(cwd, env);
    const url = checkUrl("npm's registry setting", npm.url);
    return { name, timeoutMs, url, token: checkToken(name, options.token ?? npm.token), readOnly: npm.isBuiltIn };
  }
  // ROOKERY_TOKEN belongs to the one server that `--server` names, not to whichever a program or npm has chosen.
  const ambientToken = name === "server" && options.url === undefined ? env.ROOKERY_TOKEN : undefined;
  const url = checkUrl(`${name}.url`, String(address));
  return { name, timeoutMs, url, token: checkToken(name, options.token ?? ambientToken) };
}

function checkUrl(setting: string, text: string): URL {
  const url = httpUrl(text);
  if (!url) {
    const shown = quote(text.replace(/[^/]*@/, ""));
    throw new RookeryError("INVALID_CONFIGURATION", `${setting} must be an HTTP or HTTPS address, not ${shown}`, {
      hint: "Write it as http://127.0.0.1:4873/.",
    });
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new RookeryError("INVALID_CONFIGURATION", `${setting} may hold no user, password, query or fragment`, {
      hint: "To log in, set ROOKERY_TOKEN.",
    });
  }
  if (!url.pathname.endsWith("/")) url.pathname += "/";
  return url;
}

function checkToken(storage: string, written: string | undefined): string | undefined {
  const token = written?.trim();
  if (!token) return undefined;
  if (/^[!-~]+$/.test(token)) return token;
  const message = `The token for the storage ${quote(storage)} holds a space, or a character that no token has`;
  throw new RookeryError("INVALID_CONFIGURATION", message);
}
