import type { RookeryError } from "../../../bundle/errors.js";
import { decodeText } from "../../../bundle/json.js";
import { checkNotJob } from "../../access.js";
import type { MetricKind } from "../../metrics.js";
import { bodyLimit, PublishBody, tarballTooLarge } from "../../publish/body.js";
import { type PublishClaim, readClaim, readDeprecation, readUploadClaim } from "../../publish/claim.js";
import { CopyBody } from "../../publish/copied.js";
import { Editor } from "../../publish/editor.js";
import { HeadedBody } from "../../publish/headed-body.js";
import { provenanceBytesIn } from "../../publish/provenance.js";
import { Publisher, type PublishResult } from "../../publish/publisher.js";
import { readCompanions } from "../../rules/submission.js";
import type { Services } from "../../services.js";
import { acceptBody } from "../body.js";
import { statusOf } from "../failures.js";
import { BUNDLE_PATH, NAME } from "../paths.js";
import type { Exchange, Route } from "../route.js";

const UPLOAD_PATH = new RegExp(`^/-/rookery/v1/bundles/${NAME}/(?<version>[^/]+)$`, "i");
const COPY_PATH = new RegExp(`^/-/rookery/v1/copies/${NAME}/(?<version>[^/]+)$`, "i");
const DRY_RUN_PATH = new RegExp(`^/-/rookery/v1/dry-runs/${NAME}/(?<version>[^/]+)$`, "i");
/** Some proxies take no more than 4 KiB of headers. */
const MAX_NOTICE_LENGTH = 2000;
const PUBLISHES: MetricKind = { name: "rookery_publishes_total", help: "Publishes and copies that have ended" };

export function publishRoutes(services: Services): Route[] {
  const { limits, metrics } = services;
  const tooLarge = (): RookeryError => tarballTooLarge(limits);

  /** npm's publish request. Without a tarball, it is a deprecation. */
  async function publish(exchange: Exchange): Promise<PublishResult | undefined> {
    const { name = "" } = exchange.params;
    const publisher = await Publisher.open(services, exchange.caller, name);
    const body = new PublishBody(acceptBody(exchange, bodyLimit(limits), tooLarge), limits);
    const tarball = await body.findTarball();
    if (tarball) {
      const claim = (): PublishClaim => readClaim(name, body.envelope(), exchange.request.headers);
      return publisher.publish({ tarball, claim });
    }
    checkNotJob(exchange.caller);
    const { messages, revision } = readDeprecation(body.envelope());
    const editor = await Editor.open(services, exchange.caller, name);
    await editor.deprecate(messages, revision);
    return undefined;
  }

  /** Rookery's own publish request, whose body is the tarball. */
  async function upload(exchange: Exchange, isDryRun = false): Promise<PublishResult> {
    const { name = "", version = "" } = exchange.params;
    const publisher = await Publisher.open(services, exchange.caller, name);
    const inUrl = readUploadClaim(name, version, exchange.request.query);
    const companions = readCompanions(exchange.request.query);
    const body = new HeadedBody(provenanceBytesIn(exchange.request.query));
    const tarball = body.tarballIn(acceptBody(exchange, body.headBytes + limits.packedBytes, tooLarge));
    const claim = (): PublishClaim => (body.headBytes > 0 ? { ...inUrl, provenance: decodeText(body.head) } : inUrl);
    return publisher.publish({ tarball, claim, companions, isDryRun });
  }

  /** A version from another server, with what it has gathered there. */
  async function copy(exchange: Exchange): Promise<PublishResult> {
    const { name = "", version = "" } = exchange.params;
    const publisher = await Publisher.open(services, exchange.caller, name);
    const body = new CopyBody(name, version, exchange.request.query);
    const companions = readCompanions(exchange.request.query);
    const tarball = body.tarballIn(acceptBody(exchange, body.headBytes + limits.packedBytes, tooLarge));
    return publisher.publish({ tarball, claim: () => body.claim(), companions });
  }

  async function dryRun(exchange: Exchange): Promise<void> {
    acknowledge(exchange, await upload(exchange, true), true);
  }

  function counted(take: (exchange: Exchange) => Promise<PublishResult | undefined>): Route["handle"] {
    return async (exchange) => {
      const result = await take(exchange).catch((error: unknown) => {
        metrics.count(PUBLISHES, { outcome: (statusOf(error) ?? 500) < 500 ? "refused" : "failed" });
        throw error;
      });
      if (!result) return void exchange.response.json({ ok: true });
      metrics.count(PUBLISHES, { outcome: result.outcome });
      acknowledge(exchange, result);
    };
  }

  const forJobsToo = { access: "write", admitsJobs: true } as const;
  return [
    { name: "copy", method: "put", path: COPY_PATH, access: "write", handle: counted(copy) },
    { name: "upload", method: "put", path: UPLOAD_PATH, ...forJobsToo, handle: counted(upload) },
    { name: "dry-run", method: "post", path: DRY_RUN_PATH, ...forJobsToo, handle: dryRun },
    { name: "publish", method: "put", path: BUNDLE_PATH, ...forJobsToo, handle: counted(publish) },
  ];
}

function acknowledge({ request, response }: Exchange, result: PublishResult, isDryRun = false): void {
  const { id, integrity, outcome, notice, warnings } = result;
  // npm shows only the header. Our client asks for the body, and would otherwise show each warning twice.
  const shown = request.query.warnings === "body" ? [] : warnings.map((warning) => `Warning: ${warning}`);
  const text = [notice ?? [], shown].flat().join(" | ");
  if (text !== "") response.setHeader("npm-notice", fitForHeader(text));
  const isCreated = outcome === "created" && !isDryRun;
  response.status(isCreated ? 201 : 200).json({ ok: true, id, integrity, ...(warnings.length > 0 && { warnings }) });
}

/** A warning quotes a bundle, and a header that cannot be sent would fail a publish that has happened. */
function fitForHeader(text: string): string {
  const ascii = text.replace(/[^ -~]/g, "?");
  return ascii.length > MAX_NOTICE_LENGTH ? `${ascii.slice(0, MAX_NOTICE_LENGTH)}...` : ascii;
}
