// Publishes one bundle to a registry, keeps `latest` from moving unasked, and checks what the registry made of it.
import { isDeepStrictEqual } from "node:util";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject, ownField } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import { compareVersions, isPrerelease } from "../../bundle/versions/version.js";
import { displayUrl, metadataPath } from "../../http/address.js";
import type { ReplyReader } from "../../http/client.js";
import type { Registry } from "../../http/settings.js";
import type { BundleAccess, PublishReceipt, Tarball } from "../storage.js";
import type { Dialogue } from "./dialogue.js";
import { PublishedName } from "./published-name.js";
import { publishDocument, readUploadReply, readWriteReply, streamedUpload, VERSION_IS_TAKEN } from "./upload.js";

/**
 * Names a version that must not become `latest`, until it is published. Sending no tag will not do: npm's registry
 * refuses that, and others take it for `latest`.
 */
const PASSING_TAG = "rookery-untagged";

interface RegistryMetadata {
  readonly latest: string | undefined;
  /** The manifest of the version that is being published. */
  readonly listed: unknown;
}

export class RegistryPublication {
  readonly #manifest: Manifest;
  readonly #id: string;
  readonly #server: string;
  readonly #published: PublishedName;

  constructor(
    private readonly tarball: Tarball,
    private readonly registry: Registry,
    private readonly dialogue: Dialogue,
  ) {
    this.#manifest = tarball.manifest;
    this.#id = tarball.manifest.id.toString();
    this.#server = displayUrl(registry.url);
    this.#published = new PublishedName(tarball.manifest.name, registry, dialogue);
  }

  /** A Rookery server keeps every field and guards `latest` itself, so it is only asked where that tag is now. */
  async toRookery(tag = "latest", access?: BundleAccess, companions: readonly string[] = []): Promise<PublishReceipt> {
    const upload = streamedUpload(this.tarball, tag, access, { route: "bundles", companions });
    const warnings = await this.#put(upload, (reply) => readUploadReply(reply, this.#id));
    const after = tag === "latest" ? await this.#readBack() : undefined;
    if (typeof after === "string")
      return { tag, warnings: [...warnings, `could not check that ${this.#id} is latest: ${after}`] };
    if (after?.latest === undefined || after.latest === this.#manifest.version) return { tag, warnings };
    return { tag: undefined, warnings: [...warnings, this.#howToTag(after.latest)] };
  }

  async toOtherRegistry(tag: string | undefined, access?: BundleAccess): Promise<PublishReceipt> {
    const kept = tag === undefined ? await this.#latestToKeep() : undefined;
    const sent = tag ?? (kept === undefined ? "latest" : PASSING_TAG);
    const document = publishDocument(this.tarball, sent, this.registry.url, access);
    await this.#put([metadataPath(this.#manifest.name), document], (reply) =>
      readWriteReply(reply, this.#id, VERSION_IS_TAKEN),
    );
    if (kept === undefined) return { tag: sent, warnings: await this.#checkDependencies() };

    const warnings = [...(await this.#removePassingTag()), ...(await this.#checkDependencies())];
    const after = await this.#readBack();
    if (typeof after === "string" || after.latest !== this.#manifest.version)
      return { tag: undefined, warnings: [this.#howToTag(kept), ...warnings] };
    const undo = this.#tagCommand(`add ${this.#manifest.name}@${kept} latest`);
    return {
      tag: "latest",
      warnings: [`${this.#server} made ${this.#id} latest unasked; to undo that, ${undo}`, ...warnings],
    };
  }

  #put<Result>([path, body]: ReturnType<typeof streamedUpload>, read: ReplyReader<Result>): Promise<Result> {
    const request = { method: "PUT", url: new URL(path, this.registry.url), registry: this.registry, body } as const;
    return this.dialogue.write(request, read);
  }

  /** The current `latest`, if this version must not take its place. */
  async #latestToKeep(): Promise<string | undefined> {
    const { version } = this.#manifest;
    const { latest } = await this.#readMetadata().catch((cause: unknown) => {
      if (!(cause instanceof RookeryError)) throw cause;
      const hint = `${this.#id} was not published, as the tag latest could not be read. With --tag, it is not read.`;
      throw new RookeryError(cause.code, cause.message, { hint: cause.hint, hints: [hint], cause });
    });
    if (latest === undefined || latest === version) return undefined;
    return isPrerelease(version) || compareVersions(version, latest) < 0 ? latest : undefined;
  }

  async #removePassingTag(): Promise<string[]> {
    const { name } = this.#manifest;
    try {
      await this.#published.removeTag(PASSING_TAG);
      return [];
    } catch (error) {
      const remove = this.#tagCommand(`rm ${name} ${PASSING_TAG}`);
      return [`${this.#id} keeps the tag ${PASSING_TAG}: ${reasonOf(error)}; to remove it, ${remove}`];
    }
  }

  /** Resolving reads `rookery.dependencies` from the metadata, of which some registries keep only npm's fields. */
  async #checkDependencies(): Promise<string[]> {
    if (this.#manifest.rookery.dependencies.length === 0) return [];
    const after = await this.#readBack();
    if (typeof after === "string") return [`could not check that the rookery field of ${this.#id} was kept: ${after}`];
    if (isDeepStrictEqual(rookeryDependenciesIn(after.listed), rookeryDependenciesIn(this.#manifest.json))) return [];
    return [
      `${this.#server} dropped the rookery field from the metadata of ${this.#id}, so resolving from there misses its rookery.dependencies; move them to dependencies or peerDependencies`,
    ];
  }

  /** The bundle is published by now, so a failure only gives its reason. */
  #readBack(): Promise<RegistryMetadata | string> {
    return this.#readMetadata().then(
      (metadata) => (metadata.listed === undefined ? `${this.#server} does not list the version yet` : metadata),
      reasonOf,
    );
  }

  async #readMetadata(): Promise<RegistryMetadata> {
    const { latest, versions = {} } = await this.#published.readListing();
    return { latest, listed: ownField(versions, this.#manifest.version) };
  }

  #howToTag(latest: string): string {
    const add = this.#tagCommand(`add ${this.#id} latest`);
    return `${this.#id} is published without a tag, and latest stays at ${latest}; to give it that tag or another, ${add}`;
  }

  #tagCommand(words: string): string {
    return `run: rookery dist-tag ${words} --server ${this.#server}`;
  }
}

function rookeryDependenciesIn(manifest: unknown): JsonObject {
  return objectAt(objectAt(manifest, "rookery"), "dependencies");
}

function objectAt(parent: unknown, key: string): JsonObject {
  const value = isJsonObject(parent) ? parent[key] : undefined;
  return isJsonObject(value) ? value : {};
}

function reasonOf(error: unknown): string {
  if (error instanceof RookeryError) return error.message;
  throw error;
}
