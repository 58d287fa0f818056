// Reads a packument, a registry's description of all the versions of one name.
import type { Readable } from "node:stream";
import { RookeryError } from "../../bundle/errors.js";
import { Integrity } from "../../bundle/integrity.js";
import { type JsonObject, objectOrEmpty } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { httpUrl, pathBelow, tarballPath } from "../../http/address.js";
import { Outage } from "../../http/outage.js";
import { shortLine } from "../../http/status.js";
import type { ListedBundle, ListedVersions } from "../storage.js";
import { gunzipDocument } from "./document-size.js";
import type { PackedDocument } from "./packed-reply.js";
import {
  type FetchedDocument,
  outlinedParts,
  type PackumentParts,
  previewedParts,
  rememberedParts,
} from "./packument-parts.js";
import type { SignatureChecker } from "./signatures.js";

export interface PackumentSource {
  readonly packageName: string;
  /** The address that the packument came from. */
  readonly url: URL;
  /** The registry's address. Without it, `ListedBundle.tarball` is never set. */
  readonly registry?: URL | undefined;
  readonly limits: Limits;
  /** Present if signatures must be verified. */
  readonly signatures: SignatureChecker | undefined;
  readonly download: (version: string, tarball: URL, isReadAtOnce: boolean) => Promise<Readable>;
}

/** Undefined for a name that has no version left. A version is parsed only when it is asked for. */
export function readPackument(bytes: Buffer, source: PackumentSource): Packument | undefined {
  const parts = outlinedParts(bytes, source.url);
  return parts && new Packument(parts, source);
}

/** Like `readPackument`, but decompresses the packument only once its preview is not enough. */
export function readPacked({ gzipped, preview }: PackedDocument, source: PackumentSource): Packument | undefined {
  const open = (): PackumentParts | undefined => outlinedParts(gunzipDocument(gzipped), source.url);
  const parts = preview ? previewedParts(preview, open) : open();
  return parts && new Packument(parts, source);
}

/** Like `readPackument`, and caches the parts that are read, so that the next reader need not open the packument. */
export function readFetched(document: FetchedDocument, source: PackumentSource): Packument | undefined {
  const parts = rememberedParts(document);
  return parts && new Packument(parts, source);
}

/** The versions of one name, with all that the registry says of them. */
export class Packument implements ListedVersions {
  readonly versions: readonly string[];
  readonly tags: Readonly<Record<string, string>>;
  readonly #bundles = new Map<string, ListedBundle>();
  #times: Record<string, string> | undefined;

  constructor(
    private readonly parts: PackumentParts,
    private readonly source: PackumentSource,
  ) {
    this.versions = parts.versions;
    this.tags = Object.fromEntries(
      Object.entries(objectOrEmpty(parts.field("dist-tags"))).flatMap(([tag, written]) => {
        const version = typeof written === "string" ? normalizeVersion(written) : undefined;
        return version !== undefined && parts.has(version) ? [[tag, version]] : [];
      }),
    );
  }

  /** When each version was published, and `created` and `modified`, as far as the registry says. */
  get times(): Readonly<Record<string, string>> {
    return (this.#times ??= this.#readTimes());
  }

  get withheld(): ReadonlyMap<string, string> {
    const entries = Object.entries(objectOrEmpty(this.#optionalField("rookery-withheld")));
    return new Map(
      entries.flatMap(([version, reason]) =>
        normalizeVersion(version) === version && typeof reason === "string" ? [[version, shortLine(reason)]] : [],
      ),
    );
  }

  get readme(): string | undefined {
    const readme = this.#optionalField("readme");
    return typeof readme === "string" ? readme : undefined;
  }

  /** A version's manifest as the registry has it, with `dist`. It works even where `bundle` throws. */
  fullManifest(version: string): JsonObject {
    const origin = `${this.source.packageName}@${version}`;
    if (!this.parts.has(version)) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no ${origin}`);
    try {
      return objectOrEmpty(this.parts.entry(version));
    } catch (cause) {
      throw new RookeryError("INVALID_MANIFEST", `The metadata of ${origin} is not JSON`, { cause });
    }
  }

  bundle(version: string): ListedBundle {
    let bundle = this.#bundles.get(version);
    if (!bundle) this.#bundles.set(version, (bundle = this.#read(version)));
    return bundle;
  }

  #read(version: string): ListedBundle {
    const { packageName: name, url, limits, signatures, download } = this.source;
    const origin = `${name}@${version}`;
    const { dist, ...fields } = this.fullManifest(version);
    const { tarball: address, signatures: listed, ...hashes } = objectOrEmpty(dist);
    const integrity = Integrity.ofDist(hashes)?.toString();
    if (!integrity) throw new RookeryError("INVALID_MANIFEST", `${url.host} gives no hash for ${origin}`);
    // The signature must cover the same hash that the tarball is checked against.
    const signedIntegrity = (): string =>
      typeof hashes.integrity === "string" && Integrity.tryParse(hashes.integrity) ? hashes.integrity : integrity;
    const verify =
      signatures &&
      (() =>
        signatures.check({
          id: origin,
          integrity: signedIntegrity(),
          signatures: listed,
          publishedAt: this.times[version],
        }));
    return {
      // The name and version are those asked for, whatever the entry claims to be.
      manifest: Manifest.from({ ...fields, name, version }, { origin, limits }),
      integrity,
      tarball: this.#unusualPath(version, address),
      verify,
      open: async (options) => {
        await verify?.();
        const tarball = httpUrl(address, url);
        if (!tarball) throw new Outage(url, `it gives no HTTP address for the tarball of ${origin}`);
        return download(version, tarball, options?.isReadAtOnce ?? false);
      },
    };
  }

  #unusualPath(version: string, written: unknown): string | undefined {
    const { packageName, url, registry } = this.source;
    const usual = tarballPath(packageName, version);
    if (!registry || written === registry.href + usual) return undefined;
    const address = httpUrl(written, url);
    const path = address && pathBelow(registry, address);
    return path === usual ? undefined : path;
  }

  #readTimes(): Record<string, string> {
    const times = Object.entries(objectOrEmpty(this.#optionalField("time"))).flatMap(
      ([key, time]): [string, string][] => (typeof time === "string" ? [[normalizeVersion(key) ?? key, time]] : []),
    );
    return Object.fromEntries(times);
  }

  /** A field that no caller depends on. If it is not valid JSON, it counts as absent. */
  #optionalField(name: string): unknown {
    try {
      return this.parts.field(name);
    } catch {
      return undefined;
    }
  }
}
