// What the servers have of the members, at this moment.
import { RookeryError } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import { Semaphore } from "../../concurrency/semaphore.js";
import { withClient } from "../../http/client.js";
import { withJobLogin } from "../../storage/server/ci/job-login.js";
import { Dialogue } from "../../storage/server/dialogue.js";
import { PublishedName } from "../../storage/server/published-name.js";
import type { PublishBatch } from "../publishing/batch.js";
import { publishConfigOf } from "../publishing/settings.js";

const MAX_REQUESTS = 8;

/** The hash of each version, if the registry gives one. */
type PublishedHashes = ReadonlyMap<string, Integrity | undefined>;

export class ReleasedVersions {
  /** By address and name. */
  readonly #asked = new Map<string, Promise<PublishedHashes>>();
  readonly #requests = new Semaphore(MAX_REQUESTS);
  /** After one failure, the requests that wait are not made. */
  readonly #failure = new AbortController();

  constructor(private readonly batch: PublishBatch) {}

  /** Asks the server that this manifest would go to, once. A local storage has none, as its versions are replaced. */
  async of(manifest: Manifest, publishConfig: JsonObject = publishConfigOf(manifest)): Promise<PublishedHashes> {
    const { name } = manifest;
    const { target, route } = this.batch.routingOf(manifest, publishConfig);
    const key = `${target.destinationOf(name)} ${name}`;
    if (!route) return new Map();
    if (route.server.offline) {
      const message = `Only the server can tell which versions of ${name} it has, and Rookery is offline`;
      throw new RookeryError("OFFLINE", message, { hint: "Leave out --offline, or add --local." });
    }
    const ask = async (): Promise<PublishedHashes> => {
      this.#failure.signal.throwIfAborted();
      try {
        const versions = await withClient(route.server, (http) =>
          withJobLogin(http, route.registry, name, (registry) =>
            new PublishedName(name, registry, new Dialogue(http, {})).readVersions(),
          ),
        );
        return new Map(Object.entries(versions).map(([version, entry]) => [version, hashOf(entry)]));
      } catch (error) {
        this.#failure.abort(error);
        throw error;
      }
    };
    const hashes = this.#asked.get(key) ?? this.#requests.run(ask);
    this.#asked.set(key, hashes);
    return hashes;
  }
}

function hashOf(entry: unknown): Integrity | undefined {
  return isJsonObject(entry) && isJsonObject(entry.dist) ? Integrity.ofDist(entry.dist) : undefined;
}
