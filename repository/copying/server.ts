import { createReadStream, mkdirSync } from "node:fs";
import { join } from "node:path";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Configuration } from "../../configuration/configuration.js";
import { registryFor, type ServerSettings } from "../../configuration/storage-settings.js";
import { ownedIn } from "../../concurrency/owned-files.js";
import { removeFile } from "../../concurrency/portable-files.js";
import { metadataPath } from "../../http/address.js";
import { type HttpRequest, jsonBody } from "../../http/client.js";
import { companionsInQuery, readUploadReply, readWriteReply } from "../../storage/server/upload.js";
import type { CopyOutcome } from "./outcome.js";
import { type Arrival, type Audience, type CopyTarget, idOf } from "./place.js";
import { RegistryPlace } from "./registry.js";

/** A Rookery server, as the target of a copy. No other registry promises to keep a bundle restricted. */
export class ServerTarget extends RegistryPlace implements CopyTarget {
  readonly needsLatest = true;
  readonly spool: string;
  protected override readonly tokenVariable = "ROOKERY_TO_TOKEN";
  #isPrivate = false;

  constructor(server: ServerSettings, configuration: Configuration, outcome: CopyOutcome) {
    super({ ...server, verifySignatures: false }, configuration, outcome);
    this.spool = join(configuration.home, "cache", "copying");
  }

  async check(): Promise<void> {
    const { server, label } = this;
    const { features, readOnly } = (await this.getJson(server, "-/rookery/v1/", [400, 401, 403, 404, 405, 501])) ?? {};
    if (!Array.isArray(features) || !features.includes("copy")) {
      throw new RookeryError("INVALID_REQUEST", `${label} is no Rookery server that takes copies`, {
        hint: features ? "Upgrade it." : "Any npm registry can be the source, but not the target.",
      });
    }
    if (readOnly === true) {
      throw new RookeryError("ACCESS_DENIED", `${label} is read-only, so it takes no copy`, {
        hint: "Its operator can start it without --read-only for the time of the copy.",
      });
    }
    await this.getJson(server, "-/whoami", []);
    this.#isPrivate = await this.http.request({ url: new URL("-/v1/search?size=0", server.url) }, (reply) =>
      reply.discard().then(() => reply.status === 401 && reply.header("rookery-api") !== undefined),
    );
  }

  whileWriting(work: () => Promise<void>): Promise<void> {
    try {
      mkdirSync(this.spool, { recursive: true, mode: 0o700 });
      for (const draft of ownedIn(this.spool).abandoned) removeFile(draft);
    } catch (cause) {
      throw asFileFailure(cause, `write to ${this.spool}`);
    }
    return work();
  }

  /** A server has two kinds of access. On a private one, all that is not restricted is for its users. */
  audienceFor(audience: Audience): Audience {
    if (this.#isPrivate) return audience === "public" || audience === "users" ? "users" : "restricted";
    return audience === "public" ? "public" : "restricted";
  }

  async add({ held, tarball, provenance, audience, tags, companions }: Arrival): Promise<boolean> {
    const { name, version, publishedAt, deprecated } = held;
    const { integrity, path, bytes } = tarball;
    const restricted = audience === "restricted";
    const head = JSON.stringify({
      integrity,
      restricted,
      tags,
      publishedAt,
      deprecated,
      provenance: provenance && sigstoreBundleIn(provenance),
    });
    const headBytes = Buffer.byteLength(head);
    async function* content(): AsyncGenerator<string | Uint8Array> {
      yield head;
      yield* createReadStream(path);
    }
    const route = `-/rookery/v1/copies/${encodeURIComponent(name)}/${encodeURIComponent(version)}?head=${headBytes}&warnings=body${companionsInQuery(companions)}`;
    const body = { type: "application/octet-stream", length: headBytes + bytes, content };
    const { status, warnings } = await this.#write(name, idOf(held), route, { method: "PUT", body });
    for (const warning of warnings) this.outcome.warnings.add(`${idOf(held)}: ${warning}`);
    return status === 201;
  }

  async setTag(name: string, tag: string, version: string): Promise<void> {
    const route = `-/package/${metadataPath(name)}/dist-tags/${encodeURIComponent(tag)}`;
    await this.#write(name, `the tag ${tag} of ${name}`, route, { method: "PUT", body: jsonBody(version) });
  }

  async deprecate(name: string, version: string, deprecated: string): Promise<void> {
    const body = jsonBody({ versions: { [version]: { deprecated } } });
    await this.#write(name, `the deprecation of ${name}@${version}`, metadataPath(name), { method: "PUT", body });
  }

  async narrow(name: string): Promise<void> {
    const [route, body] = [`-/package/${metadataPath(name)}/access`, jsonBody({ access: "restricted" })];
    await this.#write(name, `to restrict ${name}`, route, { method: "POST", body });
  }

  /** Gives the status of a success, and the warnings of the rules. */
  #write(
    name: string,
    subject: string,
    route: string,
    sent: Pick<HttpRequest, "method" | "body">,
  ): Promise<{ status: number; warnings: string[] }> {
    const registry = registryFor(this.server, name);
    const request = { ...sent, url: new URL(route, registry.url), registry };
    const onConflict = "What the target has, or once had, stays as it is.";
    return this.withTokenHint(
      this.http.request(request, async (reply) => {
        if (reply.status >= 300) await readWriteReply(reply, subject, onConflict);
        return { status: reply.status, warnings: await readUploadReply(reply, subject) };
      }),
    );
  }
}

/** npm's registry adds an attestation of its own, that the version was published there. That one stays behind. */
function sigstoreBundleIn({ attestations }: JsonObject): string | undefined {
  const all = [attestations].flat().filter(isJsonObject);
  const built = all.find(({ predicateType }) => !String(predicateType).includes("/specs/publish/"));
  return isJsonObject(built?.bundle) ? JSON.stringify(built.bundle) : undefined;
}
