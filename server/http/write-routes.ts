import { type Request, type Response, Router } from "express";
import { RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import type { Limits } from "../../bundle/limits.js";
import type { Tokens } from "../catalog/tokens.js";
import { PublishBody } from "../publish/body.js";
import { type Claim, readClaim } from "../publish/claim.js";
import type { Publisher } from "../publish/publisher.js";
import { BUNDLE_PATH } from "./paths.js";

/** What changes the catalog. Each route needs a token. */
export function writeRoutes(publisher: Publisher, tokens: Tokens, limits: Limits): Router {
  /** The 401 has no `WWW-Authenticate`, since npm would then show its own words in place of ours. */
  async function authenticate({ headers }: Request): Promise<string> {
    const [, token] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? "") ?? [];
    const user = token === undefined ? undefined : await tokens.userOf(token);
    if (user !== undefined) return user;
    const message = token === undefined ? "Publishing needs a token" : "The token is not valid on this server";
    throw new RookeryError("UNAUTHORIZED", message, {
      hint: "Set ROOKERY_TOKEN, or npm's _authToken for this server.",
    });
  }

  async function publish(request: Request<{ name: string }>, response: Response): Promise<void> {
    const user = await authenticate(request);
    const { packageName: name } = BundleIdentifier.of(request.params.name);
    PublishBody.checkLength(Number(request.headers["content-length"] ?? 0), limits);

    const body = new PublishBody(acceptBody(request, response), limits);
    const claim = (): Claim => readClaim(name, body.envelope());
    const { id, integrity, outcome } = await publisher.publish({ user, tarball: body.tarball(), claim });
    response.status(outcome === "created" ? 201 : 200).json({ ok: true, id, integrity });
  }

  return Router().put(BUNDLE_PATH, publish);
}

/** Call it once nothing in the headers speaks against the request: a client that asked first starts sending now. */
function acceptBody(request: Request, response: Response): AsyncIterable<Buffer> {
  if (request.headers.expect !== undefined) response.writeContinue();
  // The connection must outlive a refusal halfway, to carry the answer.
  return request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
}
