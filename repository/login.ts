// Logs in to a server and out again, and keeps the token in the user's `.npmrc`.
import { RookeryError } from "../bundle/errors.js";
import type { Configuration } from "../configuration/configuration.js";
import { readNpmSettings } from "../configuration/npm/npmrc.js";
import { SavedToken } from "../configuration/npm/saved-token.js";
import { npmOtp } from "../configuration/npm/setting.js";
import { storagesIn } from "../configuration/storage-list.js";
import type { ServerSettings, StorageSettings } from "../configuration/storage-settings.js";
import { withClient } from "../http/client.js";
import type { Registry } from "../http/settings.js";
import type { DialogueOptions } from "../storage/server/dialogue.js";
import {
  type BrowserLoginOptions,
  type Credentials,
  requestToken,
  requestTokenInBrowser,
  requestUsername,
  revokeToken,
} from "../storage/server/login.js";

export type { BrowserLoginOptions, Credentials, DialogueOptions };

export interface Session {
  /** The server's address. */
  readonly server: string;
  /** The `.npmrc` that the token is, or was, kept in. */
  readonly file: string;
}

export async function logIn(
  credentials: Credentials,
  options: DialogueOptions,
  configuration: Configuration,
): Promise<Session> {
  const server = namedServerOf(configuration, "log in to");
  const { otp = npmOtp(readNpmSettings(configuration.cwd, process.env)) } = options;
  return saveToken(
    await withClient(server, (http) => requestToken(http, server.url, credentials, { ...options, otp })),
    server,
    configuration,
  );
}

export async function logInInBrowser(
  options: BrowserLoginOptions,
  configuration: Configuration,
): Promise<Session | undefined> {
  const server = namedServerOf(configuration, "log in to");
  const token = await withClient(server, (http) => requestTokenInBrowser(http, server.url, options));
  return token === undefined ? undefined : saveToken(token, server, configuration);
}

async function saveToken(
  token: string,
  { url }: ServerSettings,
  { userNpmrc, onWait }: Configuration,
): Promise<Session> {
  await new SavedToken(userNpmrc, url, onWait).write(token);
  return { server: url.href, file: userNpmrc };
}

/** Revokes only the saved token. A token from the environment or the configuration may be in use elsewhere too. */
export async function logOut(configuration: Configuration): Promise<Session & { revoked: boolean }> {
  const server = defaultServerOf(configuration);
  const saved = new SavedToken(configuration.userNpmrc, server.url, configuration.onWait);
  const token = saved.read();
  if (!token) throw new RookeryError("ACCESS_DENIED", `${saved.file} holds no login for ${server.url.href}`);
  const revoked = await withClient(server, (http) => revokeToken(http, server.url, token));
  await saved.forget(token);
  return { server: server.url.href, file: saved.file, revoked };
}

export async function whoAmI(configuration: Configuration): Promise<{ username: string; server: string }> {
  const server = defaultServerOf(configuration);
  return { username: await withClient(server, (http) => requestUsername(http, server)), server: server.url.href };
}

/** The default server, unless that is npm's built-in registry, which nobody named. `action` completes the message. */
export function namedServerOf(configuration: Configuration, action: string): ServerSettings {
  const server = defaultServerOf(configuration);
  checkNamed(server, action);
  return server;
}

export function checkNamed({ readOnly }: Registry, action: string): void {
  if (!readOnly) return;
  throw new RookeryError("INVALID_CONFIGURATION", `No server to ${action} is named`, {
    hint: "Name one with --server URL.",
  });
}

export function defaultServerOf({ storages }: Configuration): ServerSettings {
  const servers = storagesIn<StorageSettings>(storages).filter((storage) => storage.type === "server");
  const server = servers.find(({ name }) => name === "server") ?? servers[0];
  if (!server) throw new RookeryError("INVALID_CONFIGURATION", "No storage is a server");
  if (server.offline) throw new RookeryError("OFFLINE", `${server.url.href} cannot be asked, as Rookery is offline`);
  return server;
}
