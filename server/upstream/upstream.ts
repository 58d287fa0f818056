import type { Readable } from "node:stream";
import { isPackageName } from "../../bundle/identifier.js";
import type { BundleRecord, VersionRecord } from "../catalog/records.js";
import { BlockList } from "./block-list.js";
import { type Advisories, unavailable, UpstreamConnection, type AuditedVersions } from "./connection.js";
import type { UpstreamContext } from "./context.js";
import { type UpstreamKey, UpstreamKeys } from "./keys.js";
import type { ListedVersion } from "./listing.js";
import { exists, Listings } from "./listings.js";
import { UpstreamPolicy } from "./policy.js";
import { Tarballs } from "./tarballs.js";

export interface UpstreamSettings {
  /** It ends in a slash. */
  readonly url: string;
  readonly token?: string | undefined;
  /** A version that was published more recently is withheld. */
  readonly minimumAgeMs?: number | undefined;
  readonly block?: readonly string[] | undefined;
  /** How long metadata is served before the upstream is asked whether it has changed. */
  readonly ttlMs?: number | undefined;
}

const DEFAULT_TTL_MS = 2 * 60_000;

/** Another registry, cached. It requests any name that it is given, so the caller must keep local names from it. */
export class Upstream {
  readonly #connection: UpstreamConnection;
  readonly #policy: UpstreamPolicy;
  readonly #keys: UpstreamKeys;
  readonly #listings: Listings;
  readonly #tarballs: Tarballs;

  constructor(settings: UpstreamSettings, context: UpstreamContext) {
    const { url, token, minimumAgeMs = 0, block = [], ttlMs = DEFAULT_TTL_MS } = settings;
    this.#policy = new UpstreamPolicy(new BlockList(block), minimumAgeMs);
    this.#connection = new UpstreamConnection(url, token);
    this.#keys = new UpstreamKeys(this.#connection, ttlMs, context);
    this.#listings = new Listings(this.#connection, this.#keys, ttlMs, context);
    this.#tarballs = new Tarballs(this.#connection, context);
  }

  /** Undefined only if the upstream says that it has no such name. Throws `FORBIDDEN` or `SERVER_UNAVAILABLE`. */
  async bundle(name: string): Promise<BundleRecord | undefined> {
    if (!isPackageName(name)) return undefined;
    this.#policy.check(name);
    return this.#policy.bundle(name, await this.#listings.current(name));
  }

  /** Throws what `bundle` would if the upstream lacked the name. The upstream does not hear the name. */
  async feignNoBundle(name: string): Promise<void> {
    this.#policy.check(name);
    await this.feignAbsence(name);
  }

  /** Throws what `has` would if the upstream lacked the name. The upstream does not hear the name. */
  feignAbsence(name: string): Promise<void> {
    return this.#listings.feignAbsence(name);
  }

  /** What `bundle` would resolve to, if that is known without any I/O. */
  peek(name: string): BundleRecord | undefined {
    const snapshot = this.#listings.peek(name);
    return snapshot && this.#policy.peek(snapshot)?.bundle;
  }

  /** Whether the upstream has the name, even if this server withholds it. */
  async has(name: string): Promise<boolean> {
    return isPackageName(name) && exists(await this.#listings.current(name));
  }

  /** Throws `FORBIDDEN`, with the reason, for a version that `bundle` leaves out although the upstream has it. */
  async checkWithheld(name: string, version: string): Promise<void> {
    this.#policy.check(name, (await this.#listed(name, version))?.record);
  }

  async tarball(name: string, record: VersionRecord): Promise<Readable> {
    this.#policy.check(name, record);
    const { version, integrity } = record;
    const address = async (): Promise<string | undefined> => (await this.#listed(name, version))?.tarball;
    return this.#tarballs.open({ name, version, integrity, address });
  }

  /** The attestations of a version, which are not cached. Undefined if the upstream has none. */
  async attestations(name: string, { version }: VersionRecord): Promise<unknown> {
    const usual = `-/npm/v1/attestations/${name.replace("/", "%2f")}@${version}`;
    const address = (await this.#listed(name, version))?.attestations ?? usual;
    return this.#connection.attestations(address).catch((cause: unknown) => {
      throw unavailable(`The list of attestations of ${name}@${version}`, cause);
    });
  }

  advisories(asked: AuditedVersions): Promise<Advisories> {
    return this.#connection.advisories(asked);
  }

  keys(): Promise<readonly UpstreamKey[]> {
    return this.#keys.list();
  }

  /** Aborts the running requests, and waits until nothing more is being written. */
  async close(): Promise<void> {
    await this.#connection.close();
    await Promise.all([this.#listings.settled(), this.#tarballs.settled()]);
    await this.#keys.settled();
  }

  async #listed(name: string, version: string): Promise<ListedVersion | undefined> {
    const { listing } = await this.#listings.cached(name);
    return listing.versions.find(({ record }) => record.version === version);
  }
}
