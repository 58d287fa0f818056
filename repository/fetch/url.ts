// Fetches a tarball at an address. It has connections of its own, so no server's token can go along.
import { unescape } from "node:querystring";
import type { Readable } from "node:stream";
import { quote, RookeryError } from "../../bundle/errors.js";
import type { UrlLocator } from "../../bundle/locator.js";
import { withoutCredentials } from "../../bundle/npm-dependencies.js";
import { displayUrl, httpUrl } from "../../http/address.js";
import { HttpClient } from "../../http/client.js";
import { describeAnswer } from "../../http/refusal.js";
import type { Reply } from "../../http/reply.js";
import { download, TARBALL_HEADERS } from "../../storage/server/download.js";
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
    const target = { url, registry: { url: new URL(url.origin), authorization: basicLoginIn(url) } };
    return download((read) =>
      http.get(target, TARBALL_HEADERS, async (reply) => {
        await checkAnswer(reply, origin);
        return read(reply);
      }),
    );
  };

  const abandon = (): void => void http.close();
  signal?.addEventListener("abort", abandon);
  try {
    const source = { origin, open };
    return await (integrity === undefined ? contentStore.add(source) : contentStore.obtain({ ...source, integrity }));
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener("abort", abandon);
    await http.close();
  }
};

function basicLoginIn({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  return `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64")}`;
}

/** The answers that mean something else here than they do from a registry. */
async function checkAnswer(reply: Reply, origin: string): Promise<void> {
  if (reply.status === 404 || reply.status === 410) {
    const message = `There is no tarball at ${origin}: the server answered ${await describeAnswer(reply)}`;
    throw new RookeryError("BUNDLE_NOT_FOUND", message);
  }
  if (reply.status === 401 || reply.status === 403) {
    throw new RookeryError("ACCESS_DENIED", `${origin} refused access: ${await describeAnswer(reply)}`, {
      hint: "A dependency's URL gets only the credentials that are written in it, and never a server's token.",
    });
  }
}
