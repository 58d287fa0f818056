import { RookeryError } from "../bundle/errors.js";
import type { Configuration } from "../configuration/configuration.js";
import { SavedToken } from "../configuration/npm/saved-token.js";
import type { ServerSettings, StorageList } from "../configuration/storage-settings.js";
import { HttpClient } from "../http/client.js";
import { type BrowserLoginOptions, requestTokenInBrowser } from "../storage/server/browser-login.js";
import { type Credentials, requestToken, revokeToken } from "../storage/server/session.js";

export type { BrowserLoginOptions, Credentials };

export interface Session {
  /** The server's address. */
  readonly server: string;
  /** The `.npmrc` that the token is, or was, kept in. */
  readonly file: string;
}

export async function logIn(credentials: Credentials, configuration: Configuration): Promise<Session> {
  const server = serverToLogInTo(configuration);
  return keep(await withClient(server, (http) => requestToken(http, server.url, credentials)), server, configuration);
}

export async function logInInBrowser(
  options: BrowserLoginOptions,
  configuration: Configuration,
): Promise<Session | undefined> {
  const server = serverToLogInTo(configuration);
  const token = await withClient(server, (http) => requestTokenInBrowser(http, server.url, options));
  return token === undefined ? undefined : keep(token, server, configuration);
}

function serverToLogInTo(configuration: Configuration): ServerSettings {
  const server = firstServerOf(configuration);
  if (!server.readOnly) return server;
  throw new RookeryError("INVALID_CONFIGURATION", "No server to log in to is named", {
    hint: "Name one with --server URL.",
  });
}

function keep(token: string, { url }: ServerSettings, { userNpmrc }: Configuration): Session {
  new SavedToken(userNpmrc, url).write(token);
  return { server: url.href, file: userNpmrc };
}

/** Ends only the saved login. A token from the environment or the configuration may serve others too. */
export async function logOut(configuration: Configuration): Promise<Session & { revoked: boolean }> {
  const server = firstServerOf(configuration);
  const saved = new SavedToken(configuration.userNpmrc, server.url);
  const token = saved.read();
  if (!token) throw new RookeryError("ACCESS_DENIED", `${saved.file} holds no login for ${server.url.href}`);
  const revoked = await withClient(server, (http) => revokeToken(http, server.url, token));
  saved.write(undefined);
  return { server: server.url.href, file: saved.file, revoked };
}

export function firstServerOf({ storages }: Configuration): ServerSettings {
  const serversIn = (list: StorageList): ServerSettings[] =>
    list.flatMap((entry) => ("type" in entry ? (entry.type === "server" ? [entry] : []) : serversIn(entry)));
  const servers = serversIn(storages);
  const server = servers.find(({ name }) => name === "server") ?? servers[0];
  if (!server) throw new RookeryError("INVALID_CONFIGURATION", "No storage is a server");
  if (server.offline) throw new RookeryError("OFFLINE", `${server.url.href} cannot be asked, as Rookery is offline`);
  return server;
}

export async function withClient<Result>(
  server: ServerSettings,
  work: (http: HttpClient) => Promise<Result>,
): Promise<Result> {
  const http = new HttpClient(server);
  try {
    return await work(http);
  } finally {
    await http.close();
  }
}
