// Fetches the tarball of a URL dependency. The only credentials sent are those written in the URL.
import type { Readable } from "node:stream";
import { quote, RookeryError } from "../../bundle/errors.js";
import type { UrlLocator } from "../../bundle/locator.js";
import { withoutCredentials } from "../../bundle/npm-dependencies.js";
import { displayUrl, httpUrl } from "../../http/address.js";
import { authorizationInUrl } from "../../http/authorization.js";
import { HttpClient } from "../../http/client.js";
import { download, TARBALL_HEADERS } from "../../http/download.js";
import type { Reply } from "../../http/reply.js";
import { describeStatus } from "../../http/status.js";
import type { Fetcher } from "./fetcher.js";

export const fetchUrl: Fetcher<UrlLocator> = async ({ locator, id, integrity }, context) => {
  const { contentStore, network, offline, signal, onFetch } = context;
  const url = httpUrl(locator.url);
  if (!url) {
    const message = `${id.packageName} is ${quote(withoutCredentials(locator.url))}, which is no HTTP address`;
    throw new RookeryError("INVALID_MANIFEST", message);
  }
  const origin = displayUrl(url);
  const http = new HttpClient(network);
  const open = async (): Promise<Readable> => {
    signal?.throwIfAborted();
    if (offline) {
      throw new RookeryError("OFFLINE", `${origin} must be downloaded, and Rookery is offline`, {
        hint: "Run the command once without --offline.",
      });
    }
    onFetch?.(id.toString());
    const registry = { url: new URL(url.origin), authorization: authorizationInUrl(url) };
    return download((read) =>
      http.request({ url, registry, headers: TARBALL_HEADERS }, async (reply) => {
        await checkStatus(reply, origin);
        return read(reply);
      }),
    );
  };

  const abort = (): void => void http.close();
  signal?.addEventListener("abort", abort);
  try {
    const source = { origin, open };
    return await (integrity === undefined ? contentStore.add(source) : contentStore.obtain({ ...source, integrity }));
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener("abort", abort);
    await http.close();
  }
};

/** Throws for the statuses that mean something else for a URL dependency than they do from a registry. */
async function checkStatus(reply: Reply, origin: string): Promise<void> {
  if (reply.status === 404 || reply.status === 410) {
    const message = `There is no tarball at ${origin}: the server answered ${await describeStatus(reply)}`;
    throw new RookeryError("BUNDLE_NOT_FOUND", message);
  }
  if (reply.status === 401 || reply.status === 403) {
    throw new RookeryError("ACCESS_DENIED", `${origin} refused access: ${await describeStatus(reply)}`, {
      hint: "A dependency's URL gets only the credentials that are written in it, and never a server's token.",
    });
  }
}
