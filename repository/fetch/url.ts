// Fetches the tarball of a URL dependency. It gets the credentials in its URL, or npm's login for that address.
import type { Readable } from "node:stream";
import { codeOf, quote, RookeryError } from "../../bundle/errors.js";
import type { UrlLocator } from "../../bundle/locator.js";
import { withoutCredentials } from "../../bundle/npm-dependencies.js";
import { displayUrl, httpUrl } from "../../http/address.js";
import { authorizationInUrl } from "../../http/authorization.js";
import { HttpClient, type HttpRequest, type ReplyReader } from "../../http/client.js";
import { download, TARBALL_HEADERS } from "../../http/download.js";
import { movedToRegistry } from "../../http/registry-host.js";
import type { Reply } from "../../http/reply.js";
import { describeStatus } from "../../http/status.js";
import type { StoredBundle } from "../../storage/content-store.js";
import type { FetchContext, Fetcher } from "./fetcher.js";

export const fetchUrl: Fetcher<UrlLocator> = async ({ locator, id, integrity }, context) => {
  const { contentStore, network, offline, signal, onFetch } = context;
  const url = httpUrl(locator.url);
  if (!url) {
    const message = `${id.packageName} is ${quote(withoutCredentials(locator.url))}, which is no HTTP address`;
    throw new RookeryError("INVALID_MANIFEST", message);
  }
  const origin = displayUrl(url);
  const http = new HttpClient(network);
  let isEncoded = false;
  const open = async (guessesOtherwise: boolean): Promise<Readable> => {
    signal?.throwIfAborted();
    if (offline) {
      throw new RookeryError("OFFLINE", `${origin} must be downloaded, and Rookery is offline`, {
        hint: "Run the command once without --offline.",
      });
    }
    if (!guessesOtherwise) onFetch?.(id.toString());
    const request = { ...targetOf(url, context), headers: TARBALL_HEADERS };
    const send = (read: ReplyReader<void>): Promise<void> =>
      http.request(request, async (reply) => {
        await checkStatus(reply, displayUrl(request.url));
        isEncoded = reply.header("content-encoding") !== undefined;
        return read(reply);
      });
    return download(send, guessesOtherwise);
  };
  const store = (guessesOtherwise: boolean): Promise<StoredBundle> => {
    const source = { origin, open: () => open(guessesOtherwise) };
    return integrity === undefined
      ? contentStore.add(source, signal)
      : contentStore.obtain({ ...source, integrity }, signal);
  };

  const abort = (): void => void http.close();
  signal?.addEventListener("abort", abort);
  try {
    return await store(false).catch((error: unknown) => {
      if (!isEncoded || codeOf(error) !== "INTEGRITY") throw error;
      // Only the hash tells a plain tar that a proxy has compressed from a gzipped one that is merely labelled.
      return store(true).catch(() => {
        throw error;
      });
    });
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener("abort", abort);
    await http.close();
  }
};

/** As in npm, an address on the default registry is fetched from the configured one. */
function targetOf(url: URL, { lookup, network: { network } }: FetchContext): HttpRequest {
  const servers = lookup.layers.flatMap(({ settings }) => (settings.type === "server" ? settings : []));
  const server = servers.find(({ name }) => name === "server");
  // `always` is meant for a registry's tarballs. No registry has those of any other host.
  const rule = network?.replaceRegistryHost === "always" ? undefined : network?.replaceRegistryHost;
  const moved = server && movedToRegistry(url, server.url, rule);
  if (moved) return { url: moved, registry: server };
  const isForeign = !servers.some(({ url: own, scopes }) =>
    [{ url: own }, ...(scopes?.values() ?? [])].some((registry) => registry.url.origin === url.origin),
  );
  return { url, registry: { url, authorization: authorizationInUrl(url), isForeign } };
}

/** Throws for the statuses that mean something else for a URL dependency than they do from a registry. */
async function checkStatus(reply: Reply, origin: string): Promise<void> {
  if (reply.status === 404 || reply.status === 410) {
    const message = `There is no tarball at ${origin}: the server answered ${await describeStatus(reply)}`;
    throw new RookeryError("BUNDLE_NOT_FOUND", message);
  }
  if (reply.status === 401 || reply.status === 403) {
    throw new RookeryError("ACCESS_DENIED", `${origin} refused access: ${await describeStatus(reply)}`, {
      hint: "A dependency's URL gets the credentials that are written in it, or the login that .npmrc has for it.",
    });
  }
}
