import { RookeryError } from "../bundle/errors.js";
import type { Configuration } from "../storage/configuration/configuration.js";
import { SavedToken } from "../storage/configuration/npm/saved-token.js";
import { HttpClient } from "../storage/server/http-client.js";
import { type Credentials, requestToken, revokeToken } from "../storage/server/session.js";
import type { ServerSettings, StorageList } from "../storage/settings.js";

export type { Credentials };

export interface Session {
  /** The server's address. */
  readonly server: string;
  /** The `.npmrc` that the token is, or was, kept in. */
  readonly file: string;
}

export async function logIn(credentials: Credentials, configuration: Configuration): Promise<Session> {
  const server = firstServerOf(configuration);
  if (server.readOnly) {
    throw new RookeryError("INVALID_CONFIGURATION", "No server to log in to is named", {
      hint: "Name one with --server URL.",
    });
  }
  const token = await withClient(server, (http) => requestToken(http, server.url, credentials));
  new SavedToken(configuration.userNpmrc, server.url).write(token);
  return { server: server.url.href, file: configuration.userNpmrc };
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
