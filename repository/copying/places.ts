// Reads what `--from` and `--to` name, and gives each side its own token.
import { resolve } from "node:path";
import { quote, RookeryError } from "../../bundle/errors.js";
import type { Configuration } from "../../configuration/configuration.js";
import { address, secret } from "../../configuration/kinds.js";
import { storagesIn } from "../../configuration/storage-list.js";
import type { ServerSettings, StorageSettings } from "../../configuration/storage-settings.js";
import { bearerAuthorization } from "../../http/authorization.js";
import { FolderPlace } from "./folder.js";
import type { CopyOutcome } from "./outcome.js";
import type { CopySource, CopyTarget } from "./place.js";
import { RegistryPlace } from "./registry.js";
import type { CopyOptions } from "./report.js";
import { ServerTarget } from "./server.js";

/** A URL, or a host and port whose scheme was forgotten. Neither must become a folder. */
const LIKE_AN_ADDRESS = /^[a-z][a-z\d+.-]+:|^[\d.]+:\d|^\[/i;

export function openSource(options: CopyOptions, configuration: Configuration, outcome: CopyOutcome): CopySource {
  const place = readPlace("from", options, configuration);
  if (typeof place === "string") {
    const folder = new FolderPlace(place, "from", outcome, configuration.onWait);
    folder.check();
    return folder;
  }
  if (place.minimumAgeMs) outcome.warnings.add(`A copy does not apply the minimumAge of the storage ${place.name}`);
  return new RegistryPlace(place, configuration, outcome);
}

export function openTarget(options: CopyOptions, configuration: Configuration, outcome: CopyOutcome): CopyTarget {
  const place = readPlace("to", options, configuration);
  if (typeof place === "string") return new FolderPlace(place, "to", outcome, configuration.onWait);
  if (place.readOnly) throw invalid(`The storage ${place.name}, at ${place.url.href}, is read-only`);
  return new ServerTarget(place, configuration, outcome);
}

/** A server's settings, or the absolute path of a folder. */
function readPlace(side: "from" | "to", options: CopyOptions, configuration: Configuration): ServerSettings | string {
  const text: unknown = options[side];
  if (typeof text !== "string" || text.trim() === "")
    throw invalid(`${side} must be a URL, the name of a storage, or a folder`);
  const storages = storagesIn<StorageSettings>(configuration.storages);
  const named = storages.find(({ name }) => name === text);
  if (named && named.type !== "server")
    throw invalid(`The storage ${text} is no server`, `For a folder of that name, write ${quote(`./${text}`)}.`);
  if (!named && !LIKE_AN_ADDRESS.test(text)) return resolve(configuration.cwd, text);

  const server = named ?? serverAt(readAddress(side, text), storages, configuration);
  if (server.offline) throw new RookeryError("OFFLINE", `${server.url.href} cannot be asked while offline`);
  const variable = `ROOKERY_${side.toUpperCase()}_TOKEN`;
  const given = options[`${side}Token`];
  const [key, origin] = given === undefined ? [variable, "environment"] : [`${side}Token`, "options"];
  const value = given ?? process.env[variable];
  if (!value) return server;
  return { ...server, authorization: bearerAuthorization(secret.read({ key, value, origin, base: "" })) };
}

function readAddress(side: "from" | "to", value: string): URL {
  try {
    return address.read({ key: side, value, origin: "options", base: "" });
  } catch (cause) {
    if (!(cause instanceof RookeryError)) throw cause;
    const hint = `Write it as http://127.0.0.1:4873/, and put a token in ROOKERY_${side.toUpperCase()}_TOKEN. Start a folder with ./ if it has a colon.`;
    throw invalid(cause.message, hint);
  }
}

/**
 * A storage's credentials belong to its address, and so does `ROOKERY_TOKEN`. Any other address gets only the login that
 * npm's settings hold for it, which the HTTP client adds. As with `--server`, a URL answers for every scope.
 */
function serverAt(url: URL, storages: readonly StorageSettings[], { network, origins }: Configuration): ServerSettings {
  const servers = storages.filter((storage) => storage.type === "server");
  const known = servers.find((server) => server.url.href === url.href);
  // npm's built-in registry is read-only just because nobody named it.
  if (known) return { ...known, scopes: undefined, readOnly: known.readOnly && origins.has(`${known.name}.readOnly`) };
  const { offline, timeoutMs, retries } = servers[0] ?? {};
  return { type: "server", name: url.href, url, offline, timeoutMs, retries, network };
}

function invalid(message: string, hint?: string): RookeryError {
  return new RookeryError("INVALID_CONFIGURATION", message, { hint });
}
