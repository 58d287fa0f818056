// The parsers of settings, headers and replies between clients, the server and other services.
import assert from "node:assert/strict";
import { IncomingMessage } from "node:http";
import { isIP, Socket } from "node:net";
import { Readable } from "node:stream";
import fc from "fast-check";
import { collect } from "../../bundle/archive/walk.js";
import { checkProvenance } from "../../bundle/archive/provenance.js";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject, parseJson } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { proxyFor } from "../../http/proxy.js";
import { parseRetryAfter } from "../../http/retry.js";
import { parseLimits } from "../../server/accounts/token-limits.js";
import { readAuditTree } from "../../server/auditing/audit-tree.js";
import { parseS3Location } from "../../server/blobs/s3-client.js";
import { clientAddress, networkOf } from "../../server/client-address.js";
import { readMetadata } from "../../server/operations/verdaccio/metadata.js";
import { readSettings } from "../../server/settings/settings.js";
import { objectSource } from "../../server/settings/sources.js";
import { readSearchResults } from "../../storage/server/search.js";
import { provenanceOf } from "../server/trust/support.js";
import { integrityOf } from "../support/bundles.js";
import { digest } from "../../storage/build-cache/digest.js";
import { cacheFramesIn, frameHead } from "../../storage/build-cache/format.js";
import { fixed, joined, json, listOf, oneOf, some } from "./combinators.js";
import * as grammars from "./grammars.js";
import { type Parser, readsBack } from "./parser.js";

function objectIn(text: string): JsonObject {
  const value = parseJson(text, { path: "the input", code: "INVALID_REQUEST" });
  if (!isJsonObject(value)) throw new RookeryError("INVALID_REQUEST", "The input is no object");
  return value;
}

const { name, version, byName } = grammars;
const url = new URL(grammars.ADDRESS);
const host = oneOf("192.0.2.1", "192.0.2.1:80", "[2001:db8::1]:80", "::ffff:192.0.2.1", "fe80::1%a", ".a.test", "*");
const attested = { name: "@acme/a", version: "1.0.0" };
const audited = some({ version, dev: fc.boolean(), requires: byName(version) }, "version");

export const SERVER_PARSERS: Record<string, Parser> = {
  "the frames of a build cache": {
    valid: fc
      .array(fc.string(), { maxLength: 4 })
      .map((texts) =>
        texts
          .map(
            (text) =>
              frameHead({ key: digest(text), hash: digest(text), bytes: text.length }).toString("latin1") + text,
          )
          .join(""),
      ),
    async read(text) {
      const body = Buffer.from(text, "latin1");
      const chunks = Readable.from([body.subarray(0, 7), body.subarray(7)]);
      const again: Buffer[] = [];
      for await (const frame of cacheFramesIn(chunks, () => new RookeryError("INVALID_REQUEST", "No frames")))
        again.push(frameHead(frame), await collect(frame.content));
      assert.deepEqual(Buffer.concat(again), body);
    },
  },
  "server's settings": {
    valid: json(
      some({
        port: oneOf("0", "4873"),
        private: oneOf("true", "no"),
        upstream: joined(oneOf("", "@acme/*=", "@acme,acme-*="), grammars.ADDRESS),
        upstreamMinimumAge: oneOf("3d", "90"),
        upstreamBlock: fc.array(oneOf(grammars.selector, "@acme/*"), { maxLength: 2 }),
        upstreamReaders: listOf(oneOf("users", "user:ann", "group:staff"), ","),
        trustProxy: oneOf("loopback", "192.0.2.0/24"),
      }),
    ),
    read: (text, folder) => readSettings([objectSource({ data: folder, ...objectIn(text) }, "a test", folder)]),
  },
  "place in S3": {
    valid: joined("s3://bucket", oneOf("", joined("/", grammars.path))),
    read(text) {
      const place = parseS3Location(text);
      return readsBack(() => parseS3Location(`s3://${place.bucket}/${place.prefix}`), place);
    },
  },
  "token's limit": {
    valid: listOf(oneOf(name, "@acme", "@acme/*"), ","),
    read(text) {
      const limits = parseLimits(text.split(","));
      return readsBack(() => parseLimits(limits), limits);
    },
  },
  provenance: {
    valid: json(fixed(provenanceOf(attested, Buffer.alloc(0)))),
    read(text) {
      const archive = { manifest: Manifest.from(attested), integrity: integrityOf(Buffer.alloc(0)) };
      assert.equal(checkProvenance(text, archive).text, text);
    },
  },
  "X-Forwarded-For": {
    valid: listOf(host, ", "),
    read(text) {
      const request = new IncomingMessage(new Socket());
      request.headers["x-forwarded-for"] = text;
      const address = clientAddress(request, () => true);
      assert(address === "" || isIP(networkOf(address).replace("/64", "")) > 0);
    },
  },
  "Retry-After": {
    valid: oneOf("1", "1.5", "Wed, 21 Oct 2015 07:28:00 GMT"),
    read: (text) => assert((parseRetryAfter(text) ?? 0) >= 0),
  },
  NO_PROXY: {
    valid: listOf(host, ","),
    read: (noProxy) => assert([undefined, url.href].includes(proxyFor(url, { httpProxy: url.href, noProxy })?.href)),
  },
  "tree to audit": {
    valid: json(some({ requires: byName(version), dependencies: byName(audited) })),
    read(text) {
      for (const copy of readAuditTree(objectIn(text))) assert.equal(typeof copy.version, "string");
    },
  },
  "reply to a search": {
    valid: json(
      some({
        total: fc.nat(),
        objects: fc.array(some({ package: some({ name, version, keywords: fixed(["a"]) }) }), { maxLength: 3 }),
      }),
    ),
    read(text) {
      const reply = objectIn(text);
      // Without that list it is an outage, which the caller words.
      if (!Array.isArray(reply.objects)) return;
      for (const hit of readSearchResults(reply, url, 2).hits) assert.equal(typeof hit.name, "string");
    },
  },
  "metadata of Verdaccio": {
    valid: grammars.packument,
    read: (text) => readMetadata("a", objectIn(text), true),
  },
};
