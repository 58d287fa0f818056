// npm's requests about a name that is published: its versions, its dist-tags and its deprecations.
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { COMPACT_OR_FULL, FULL_METADATA } from "../../bundle/media-types.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { displayUrl, metadataPath } from "../../http/address.js";
import { jsonBody } from "../../http/client.js";
import { Outage } from "../../http/outage.js";
import { parseJsonReply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { readOk } from "../../http/status.js";
import type { Dialogue } from "./dialogue.js";
import { readWriteReply } from "./upload.js";

/** A name's whole document, which a deprecation sends back. */
export interface EditableDocument extends JsonObject {
  readonly versions: Readonly<Record<string, JsonObject>>;
}

export interface PublishedListing {
  /** Undefined if the reply does not tell. */
  readonly versions: JsonObject | undefined;
  readonly latest: string | undefined;
}

/** Asks the registry itself, and never a mirror or a cache, which may lag behind. */
export class PublishedName {
  constructor(
    readonly name: string,
    readonly registry: Registry,
    private readonly dialogue: Dialogue,
  ) {}

  /** What resolving would get. It has no versions for a name that the registry lacks. */
  async readListing(): Promise<PublishedListing> {
    const json = (await this.#ask(metadataPath(this.name), COMPACT_OR_FULL)) ?? { versions: {} };
    // npm's registry keeps a document with no versions for a name that was unpublished.
    const versions = json.versions ?? (json.name === this.name && {});
    const latest = isJsonObject(json["dist-tags"]) && json["dist-tags"].latest;
    return {
      versions: isJsonObject(versions) ? versions : undefined,
      latest: typeof latest === "string" ? normalizeVersion(latest) : undefined,
    };
  }

  /** The manifest of each version. A reply that does not tell is an outage. */
  async readVersions(): Promise<JsonObject> {
    const { versions } = await this.readListing();
    if (versions) return versions;
    throw this.#noMetadata(metadataPath(this.name));
  }

  async readTags(): Promise<Record<string, string>> {
    const tags = Object.entries(await this.#read(this.#tagsPath));
    // npm's registry may put its ETag among the tags.
    return Object.fromEntries(
      tags.filter((tag): tag is [string, string] => tag[0] !== "_etag" && typeof tag[1] === "string"),
    );
  }

  setTag(tag: string, version: string): Promise<void> {
    return this.#write("PUT", `${this.#tagsPath}/${encodeURIComponent(tag)}`, `the tag ${tag}`, version);
  }

  removeTag(tag: string): Promise<void> {
    return this.#write("DELETE", `${this.#tagsPath}/${encodeURIComponent(tag)}`, `to remove the tag ${tag}`);
  }

  async readDocument(): Promise<EditableDocument> {
    const path = `${metadataPath(this.name)}?write=true`;
    const document = await this.#read(path);
    if (hasVersions(document)) return document;
    throw this.#noMetadata(path);
  }

  /** An empty message lifts the deprecation. The document's revision lets the registry refuse a stale edit. */
  deprecate(document: EditableDocument, versions: readonly string[], deprecated: string): Promise<void> {
    const changed = versions.map((version) => [version, { ...document.versions[version], deprecated }] as const);
    // With an attachment, registries take the request for a publish.
    const edited = {
      ...document,
      _attachments: undefined,
      versions: { ...document.versions, ...Object.fromEntries(changed) },
    };
    return this.#write("PUT", metadataPath(this.name), "the deprecation", edited);
  }

  async #read(path: string): Promise<JsonObject> {
    const json = await this.#ask(path, FULL_METADATA);
    if (json) return json;
    throw new RookeryError("BUNDLE_NOT_FOUND", `${displayUrl(this.registry.url)} has no bundle ${this.name}`);
  }

  /** Undefined for a name that the registry lacks. */
  #ask(path: string, accept: string): Promise<JsonObject | undefined> {
    const headers = { accept, "cache-control": "no-cache" };
    return this.dialogue.read({ ...this.#target(path), headers }, async (reply) => {
      if (reply.status === 404) return reply.discard().then(() => undefined);
      const json = parseJsonReply(await readOk(reply), reply.url);
      if (isJsonObject(json)) return json;
      throw this.#noMetadata(path);
    });
  }

  #noMetadata(path: string): Outage {
    return new Outage(this.#target(path).url, "its reply is no metadata");
  }

  #write(method: "PUT" | "DELETE", path: string, subject: string, json?: unknown): Promise<void> {
    const request = { method, ...this.#target(path), body: json === undefined ? undefined : jsonBody(json) };
    const onConflict = "The bundle changed meanwhile. Try again.";
    return this.dialogue.write(request, (reply) => readWriteReply(reply, `${subject} of ${this.name}`, onConflict));
  }

  get #tagsPath(): string {
    return `-/package/${metadataPath(this.name)}/dist-tags`;
  }

  #target(path: string): { url: URL; registry: Registry } {
    return { url: new URL(path, this.registry.url), registry: this.registry };
  }
}

function hasVersions(document: JsonObject): document is EditableDocument {
  return isJsonObject(document.versions) && Object.values(document.versions).every(isJsonObject);
}
