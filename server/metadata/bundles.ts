import type { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import { codeOf } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { checkTokenReads, mayRead, mayWrite, tokenReads } from "../access.js";
import type { Accounts } from "../accounts/accounts.js";
import type { Caller } from "../accounts/caller.js";
import type { BlobStore } from "../blobs/blob-store.js";
import type { Catalog } from "../catalog/catalog.js";
import type { ChangeFeed } from "../catalog/changes.js";
import type { BundleRecord, VersionRecord } from "../catalog/records.js";
import type { Blocks } from "../incidents/blocks.js";
import type { SigningKeys } from "../signing/keys.js";
import type { Upstream } from "../upstream/upstream.js";
import type { Upstreams } from "../upstream/upstreams.js";
import { MetadataCache, type PreparedReply } from "./cache.js";
import { bundleDocument, type MetadataType, versionDocument } from "./documents.js";
import { latenessOf, type Patience } from "./patience.js";

interface BundleSources {
  readonly catalog: Catalog;
  readonly changes: ChangeFeed;
  readonly blobs: BlobStore;
  readonly blocks: Blocks;
  readonly accounts: Accounts;
  readonly keys: SigningKeys;
  readonly upstreams: Upstreams;
}

/** The bundles that this server offers, its own and the upstream's. Access is checked on every call, cached or not. */
export class ServedBundles {
  readonly #cache: MetadataCache;

  constructor(
    private readonly sources: BundleSources,
    cache = followedCache(sources),
    private readonly patience?: Patience,
  ) {
    this.#cache = cache;
  }

  /** The same bundles, for a reader who waits for an upstream only so long. */
  within(patience: Patience): ServedBundles {
    return new ServedBundles(this.sources, this.#cache, patience);
  }

  /**
   * A bundle that `caller` may not read is answered as an absent name is, even if that is with a failure. A name that
   * was ever published here never goes to the upstream.
   * Throws `FORBIDDEN` if every version is blocked.
   */
  async find(name: string, caller: Caller): Promise<BundleRecord | undefined> {
    await this.#refuseBlocked(name, undefined, caller);
    const { blocks } = this.sources;
    const found = await this.findDespiteBlocks(name, caller);
    const bundle = found && blocks.view(found);
    if (found && bundle?.versions.size === 0) blocks.check(name, [...found.versions.keys()].at(-1));
    return bundle;
  }

  /** Whoever may write a bundle sees its blocked versions too, so that they can deprecate or unpublish them. */
  async findToEdit(name: string, caller: Caller): Promise<BundleRecord | undefined> {
    const { accounts, blocks } = this.sources;
    const local = isPackageName(name) && blocks.concerns(name) ? await this.#cache.bundle(name) : undefined;
    const isWriter = local && mayWrite(caller, local, await accounts.groupOfName(name));
    return isWriter ? this.findDespiteBlocks(name, caller) : this.find(name, caller);
  }

  /**
   * For a page, so nothing may be installed from the result. It may have only withheld versions. In an outage it has all
   * that were last listed, and a `notice`.
   */
  async findToShow(name: string, caller: Caller): Promise<BundleRecord | undefined> {
    await this.#refuseBlocked(name, undefined, caller);
    try {
      const found = await this.findDespiteBlocks(name, caller);
      const isStale = found?.origin === "upstream" && this.sources.upstreams.of(name)?.isUnconfirmed(name);
      return (isStale && (await this.#lastListed(name, caller))) || (found && this.sources.blocks.view(found));
    } catch (error) {
      const listed = codeOf(error) === "SERVER_UNAVAILABLE" && (await this.#lastListed(name, caller));
      if (!listed) throw error;
      return listed;
    }
  }

  /** Only a bundle that was published here, so no upstream is asked. It may have no version. */
  async findPublished(name: string, caller: Caller): Promise<BundleRecord | undefined> {
    const local = isPackageName(name) && tokenReads(caller, name) ? await this.#cache.bundle(name) : undefined;
    return local && mayRead(caller, local) ? this.sources.blocks.view(local) : undefined;
  }

  /** Nothing may be installed from the result. */
  async findDespiteBlocks(name: string, caller: Caller): Promise<BundleRecord | undefined> {
    if (!isPackageName(name)) return undefined;
    checkTokenReads(caller, name);
    const local = await this.#cache.bundle(name);
    if (local && mayRead(caller, local)) return offeredTo(caller, local);
    const { accounts, upstreams } = this.sources;
    const upstream = upstreams.openTo(caller, name);
    if (!upstream || (await accounts.groupOfName(name)) !== undefined) return undefined;
    if (local) {
      await this.#waitFor(upstream, upstream.feignNoBundle(name));
      return undefined;
    }
    const bundle = await this.#waitFor(upstream, upstream.bundle(name, caller));
    if (bundle && upstream.isUnconfirmed(name)) this.patience?.noteLate(upstream);
    return bundle;
  }

  /** Whether the name was published here, and yet must look to `caller` like one that is the upstream's to answer. */
  async isHidden(name: string, caller: Caller): Promise<boolean> {
    if ((await this.sources.accounts.groupOfName(name)) !== undefined) return false;
    const local = await this.#cache.bundle(name);
    return local !== undefined && !mayRead(caller, local);
  }

  /** The bundle that `find` would resolve to. Undefined if there is none, or if finding out needs a query. */
  peek(name: string, caller: Caller): BundleRecord | undefined {
    const found = this.#peekDespiteBlocks(name, caller);
    const bundle = found && this.sources.blocks.view(found);
    return bundle?.versions.size ? bundle : undefined;
  }

  #peekDespiteBlocks(name: string, caller: Caller): BundleRecord | undefined {
    const known = this.#cache.peek(name);
    if (!known || !tokenReads(caller, name)) return undefined;
    if (known.value) return offeredTo(caller, known.value);
    const { accounts, upstreams } = this.sources;
    return accounts.isKnownUnreserved(name) ? upstreams.of(name)?.peek(name, caller) : undefined;
  }

  /** Like `find`, but the record may hold only the version or tag that is `wanted`. Throws if that is blocked. */
  async findWith(name: string, wanted: string, caller: Caller): Promise<BundleRecord | undefined> {
    await this.#refuseBlocked(name, wanted, caller);
    if (this.#cache.peek(name) || !isPackageName(name)) return this.find(name, caller);
    checkTokenReads(caller, name);
    const { blocks, catalog, changes } = this.sources;
    const excerpt = await changes.load(() => catalog.readExcerpt(name, wanted));
    // A tag cannot fall back within an excerpt.
    return excerpt && mayRead(caller, excerpt) && !blocks.concerns(name) ? excerpt : this.find(name, caller);
  }

  /** The package names under `name`, which has no qualifier, for which `find` gives `caller` a bundle. Sorted. */
  async namesUnder(name: string, caller: Caller): Promise<string[]> {
    const qualified = await this.sources.catalog.listQualified(name);
    const local = qualified.filter((rights) => mayRead(caller, rights)).map((rights) => rights.name);
    const candidates = new Set([name, ...(await this.#upstreamNamesUnder(name, caller))]);
    const offered = await Promise.all(
      Array.from(candidates, async (each) => ((await this.#offers(each, caller)) ? each : [])),
    );
    return [...new Set([...local, ...offered.flat()])].sort();
  }

  async tarball(bundle: BundleRecord, version: VersionRecord): Promise<Readable> {
    const { upstreams, blobs } = this.sources;
    const upstream = upstreams.of(bundle.name);
    if (!upstream || bundle.origin !== "upstream") return blobs.read(version.integrity);
    const open = (): Promise<Readable> => upstream.tarball(bundle.name, version);
    // A download may stall at any byte, so the wait is for all of it.
    if (this.patience && !(await this.hasStoredTarball(bundle, version))) {
      await this.patience.wait(
        upstream,
        open().then((download) => finished(download.resume())),
      );
    }
    return open();
  }

  /** False if `tarball` would have to wait for the upstream. */
  async hasStoredTarball(bundle: BundleRecord, version: VersionRecord): Promise<boolean> {
    const upstream = this.sources.upstreams.of(bundle.name);
    return upstream && bundle.origin === "upstream" ? upstream.hasCachedTarball(bundle.name, version) : true;
  }

  document(bundle: BundleRecord, type: MetadataType, base: string): PreparedReply {
    const { keys } = this.sources;
    return this.#cache.reply(bundle, `${type} ${base} ${keys.current} ${bundle.blocked?.digest}`, () =>
      bundleDocument(bundle, type, { base, keys }),
    );
  }

  versionDocument(bundle: BundleRecord, record: VersionRecord, base: string): PreparedReply {
    const { keys } = this.sources;
    const variant = `${record.version} ${base} ${keys.current}`;
    return this.#cache.reply(bundle, variant, () => versionDocument(bundle, record, { base, keys }));
  }

  /** A name that was published here since may still have a listing, which must not show. */
  async #lastListed(name: string, caller: Caller): Promise<BundleRecord | undefined> {
    const { accounts, blocks, upstreams } = this.sources;
    if ((await this.#cache.bundle(name)) || (await accounts.groupOfName(name)) !== undefined) return undefined;
    const upstream = upstreams.openTo(caller, name);
    const stored = await upstream?.storedBundle(name, caller);
    if (!upstream || !stored) return undefined;
    const { cause, advice } = latenessOf(upstream);
    const limit = upstream.isSending ? advice : "Only cached versions install";
    return { ...blocks.view(stored), notice: `${cause}, so this is what was last cached. ${limit}.` };
  }

  #waitFor<Answer>(upstream: Upstream, answer: Promise<Answer>): Promise<Answer> {
    return this.patience?.wait(upstream, answer) ?? answer;
  }

  /** Before any upstream is asked, so that the reason is given even where that is down or has withdrawn the version. */
  async #refuseBlocked(name: string, version: string | undefined, caller: Caller): Promise<void> {
    const { blocks } = this.sources;
    if (!isPackageName(name) || !blocks.concerns(name)) return;
    checkTokenReads(caller, name);
    const local = await this.#cache.bundle(name);
    blocks.check(name, version, { isHidden: local !== undefined && !mayRead(caller, local) });
  }

  /** Only the name's own upstream hears it, and none if it was published here. Of the rest, only the cache can tell. */
  async #upstreamNamesUnder(name: string, caller: Caller): Promise<string[]> {
    const { accounts, upstreams } = this.sources;
    if (upstreams.all.length === 0 || (await accounts.groupOfName(name)) !== undefined) return [];
    const known = await upstreams.knownQualified(name, caller);
    const upstream = upstreams.openTo(caller, name);
    if (!upstream) return known;
    const local = await this.#cache.bundle(name);
    if (!local)
      return [...known, ...(await upstream.namesUnder(name)).filter((each) => upstreams.of(each) === upstream)];
    if (!mayRead(caller, local)) await upstream.feignNoNames(name);
    return known;
  }

  /** False also for a name that is withheld, or beyond the caller's token. */
  async #offers(name: string, caller: Caller): Promise<boolean> {
    try {
      return (await this.find(name, caller)) !== undefined;
    } catch (error) {
      if (codeOf(error) === "FORBIDDEN") return false;
      throw error;
    }
  }
}

function followedCache({ catalog, changes }: BundleSources): MetadataCache {
  const cache = new MetadataCache((name) => changes.load(() => catalog.read(name)));
  changes.follow("bundle", (name) => cache.forget(name));
  catalog.onChange((name) => {
    cache.forget(name);
    changes.expire();
  });
  return cache;
}

function offeredTo(caller: Caller, local: BundleRecord): BundleRecord | undefined {
  return local.versions.size > 0 && mayRead(caller, local) ? local : undefined;
}
