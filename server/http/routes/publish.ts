import type { RookeryError } from "../../../bundle/errors.js";
import { bodyLimit, PublishBody, tarballTooLarge } from "../../publish/body.js";
import { type PublishClaim, readClaim, readDeprecation, readUploadClaim } from "../../publish/claim.js";
import { CopyBody } from "../../publish/copied.js";
import { Editor } from "../../publish/editor.js";
import { Publisher, type PublishResult } from "../../publish/publisher.js";
import type { Services } from "../../services.js";
import { acceptBody } from "../body.js";
import { BUNDLE_PATH, NAME } from "../paths.js";
import type { Exchange, Route } from "../route.js";

const UPLOAD_PATH = new RegExp(`^/-/rookery/v1/bundles/${NAME}/(?<version>[^/]+)$`, "i");
const COPY_PATH = new RegExp(`^/-/rookery/v1/copies/${NAME}/(?<version>[^/]+)$`, "i");

export function publishRoutes(services: Services): Route[] {
  const { limits } = services;
  const tooLarge = (): RookeryError => tarballTooLarge(limits);

  /** npm's publish request. Without a tarball, it is a deprecation. */
  async function publish(exchange: Exchange): Promise<void> {
    const { name = "" } = exchange.params;
    const publisher = await Publisher.open(services, exchange.caller, name);
    const body = new PublishBody(acceptBody(exchange, bodyLimit(limits), tooLarge), limits);
    const tarball = await body.findTarball();
    if (tarball) {
      const claim = (): PublishClaim => readClaim(name, body.envelope(), exchange.request.headers);
      acknowledge(exchange, await publisher.publish({ tarball, claim }));
      return;
    }
    const { messages, revision } = readDeprecation(body.envelope());
    const editor = await Editor.open(services, exchange.caller, name);
    await editor.deprecate(messages, revision);
    exchange.response.json({ ok: true });
  }

  /** Rookery's own publish request, whose body is the tarball. */
  async function upload(exchange: Exchange): Promise<void> {
    const { name = "", version = "" } = exchange.params;
    const publisher = await Publisher.open(services, exchange.caller, name);
    const claim = readUploadClaim(name, version, exchange.request.query);
    const tarball = acceptBody(exchange, limits.packedBytes, tooLarge);
    acknowledge(exchange, await publisher.publish({ tarball, claim: () => claim }));
  }

  /** A version from another server, with what it has gathered there. */
  async function copy(exchange: Exchange): Promise<void> {
    const { name = "", version = "" } = exchange.params;
    const publisher = await Publisher.open(services, exchange.caller, name);
    const body = new CopyBody(name, version, exchange.request.query);
    const tarball = body.tarballIn(acceptBody(exchange, body.headBytes + limits.packedBytes, tooLarge));
    acknowledge(exchange, await publisher.publish({ tarball, claim: () => body.claim() }));
  }

  return [
    { name: "copy", method: "put", path: COPY_PATH, access: "write", handle: copy },
    { name: "upload", method: "put", path: UPLOAD_PATH, access: "write", handle: upload },
    { name: "publish", method: "put", path: BUNDLE_PATH, access: "write", handle: publish },
  ];
}

function acknowledge({ response }: Exchange, { id, integrity, outcome, notice }: PublishResult): void {
  if (notice !== undefined) response.setHeader("npm-notice", notice);
  response.status(outcome === "created" ? 201 : 200).json({ ok: true, id, integrity });
}
