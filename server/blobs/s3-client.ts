// Connects to S3, and explains to the operator why that failed.
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import type * as AwsSdk from "@aws-sdk/client-s3";
import { codeOf, messageOf, quote, RookeryError } from "../../bundle/errors.js";
import { storeUnavailable } from "./blob-store.js";

export type S3Client = AwsSdk.S3;

/** The first release that takes options for its request handler. Keep it in step with `peerDependencies`. */
const OLDEST_SDK = "3.521.0";
const INSTALL_SDK =
  "Install it beside Rookery with `npm install @aws-sdk/client-s3@3`, and add --global if Rookery is installed so.";
/** Request signatures need a region. S3 servers other than Amazon's have none, and expect this value. */
const REGION_OF_OTHER_SERVERS = "us-east-1";
/**
 * A download holds a connection for as long as our client takes. With the SDK's limit, 50 slow clients block the rest.
 */
const AGENT = { maxSockets: Infinity };
const LISTING_ROOT = /<(\w+:)?List\w+(Result|Response)[\s/>]/;

type Diagnosis = readonly [reason: string, hint: string];

const SET_CREDENTIALS = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the AWS profile or role.";
const SET_REGION = "Set AWS_REGION to the bucket's region.";
const CHECK_ENDPOINT =
  "Check that the endpoint is the S3 API itself, and not a console, a web site or a proxy's own page.";
export const NOT_S3 = "the endpoint reports success, but does not answer as S3 does";

const DIAGNOSES: Partial<Record<string, Diagnosis>> = {
  AccessDenied: [
    "access is denied",
    "The credentials must allow listing the bucket, and reading and writing the objects in it.",
  ],
  AuthorizationHeaderMalformed: ["the region is wrong", SET_REGION],
  CredentialsProviderError: ["no credentials were found", SET_CREDENTIALS],
  InvalidAccessKeyId: ["the access key is unknown", SET_CREDENTIALS],
  NoSuchBucket: ["there is no such bucket", "Make the bucket first: Rookery never does."],
  PermanentRedirect: ["the region is wrong", SET_REGION],
  SignatureDoesNotMatch: ["the credentials are refused", SET_CREDENTIALS],
};

/** The endpoint reported success, but did not do what S3 does. */
export class Misbehaviour extends Error {}

export interface S3Location {
  readonly bucket: string;
  /** Empty, or ending in one slash. */
  readonly prefix: string;
}

/** Credentials are found as in every AWS tool, and the SDK tries a request three times. */
export async function createS3Client(endpoint: string | undefined, silenceMs: number): Promise<S3Client> {
  const { S3 } = await loadSdk();
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  // The SDK warns on standard error that its later releases drop this Node. That would put non-JSON lines in the log.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const client = new S3({
    endpoint,
    // A bucket's name as part of the host needs DNS that few servers but Amazon's have.
    forcePathStyle: endpoint !== undefined,
    region: AWS_REGION || AWS_DEFAULT_REGION || (endpoint === undefined ? undefined : REGION_OF_OTHER_SERVERS),
    // Other servers refuse the SDK's own checksums, or store them as content. Uploads carry an MD5 instead.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    // With `Expect: 100-continue`, the SDK would open a new connection for each part.
    expectContinueHeader: false,
    requestHandler: { connectionTimeout: silenceMs, socketTimeout: silenceMs, httpAgent: AGENT, httpsAgent: AGENT },
  });
  refuseFalseListings(client);
  // An older release takes those options for the handler itself.
  if ("handle" in client.config.requestHandler) return client;
  const message = `Blobs in S3 need @aws-sdk/client-s3 ${OLDEST_SDK} or later, and the installed one is older`;
  throw new RookeryError("INVALID_CONFIGURATION", message, { hint: INSTALL_SDK });
}

/** To the SDK, an empty reply or a web page is a listing with nothing in it. Only the root element tells them apart. */
function refuseFalseListings(client: S3Client): void {
  client.middlewareStack.add(
    (next, { commandName }) =>
      async (request) => {
        const result = await next(request);
        const reply = result.response as { statusCode: number; body: Readable };
        if (!commandName?.startsWith("List") || reply.statusCode >= 300) return result;
        const body = await buffer(reply.body);
        if (!LISTING_ROOT.test(body.toString())) throw new Misbehaviour(NOT_S3);
        reply.body = Readable.from(body);
        return result;
      },
    // This puts it before the SDK's parser.
    { step: "deserialize", priority: "low" },
  );
}

async function loadSdk(): Promise<typeof AwsSdk> {
  try {
    return await import("@aws-sdk/client-s3");
  } catch (cause) {
    if (codeOf(cause) !== "ERR_MODULE_NOT_FOUND") throw cause;
    throw new RookeryError("INVALID_CONFIGURATION", `Blobs in S3 need the AWS SDK: ${messageOf(cause)}`, {
      hint: INSTALL_SDK,
      cause,
    });
  }
}

/** Reads `s3://bucket/prefix` as the AWS command does: the prefix is plain text, with no percent escapes. */
export function parseS3Location(url: string): S3Location {
  const [, bucket, path = ""] = /^s3:\/\/([a-z0-9][\w.-]*)(\/.*)?$/i.exec(url) ?? [];
  const folders = path.split("/").filter((folder) => folder !== "");
  // Proxies resolve `.` and `..` in a path, which breaks the request's signature.
  if (bucket === undefined || folders.includes(".") || folders.includes("..")) {
    throw new RookeryError("INVALID_CONFIGURATION", `${quote(withoutCredentials(url))} is not a place in S3`, {
      hint: "Write s3://bucket or s3://bucket/prefix. Credentials go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
    });
  }
  return { bucket, prefix: folders.map((folder) => `${folder}/`).join("") };
}

function withoutCredentials(url: string): string {
  const [start, end] = [url.indexOf("//"), url.lastIndexOf("@")];
  return start >= 0 && end > start ? `${url.slice(0, start)}//…${url.slice(end)}` : url;
}

/** The SDK names an error after S3's code for it. */
export function s3CodeOf(error: unknown): string {
  return error instanceof Error ? error.name : "";
}

/** The status of the reply that an error of the SDK stands for, if one came. */
export function s3StatusOf(error: unknown): number | undefined {
  return (error as Partial<AwsSdk.S3ServiceException> | undefined)?.$metadata?.httpStatusCode;
}

/** A `catch` handler that ignores one S3 error code, which means that the work is done already. */
export function failUnless(tolerated: string): (cause: unknown) => undefined {
  return (cause) => {
    if (s3CodeOf(cause) !== tolerated) throw storeUnavailable(cause);
  };
}

function diagnose(cause: unknown): Diagnosis {
  if (cause instanceof Misbehaviour) return [cause.message, CHECK_ENDPOINT];
  // The SDK could not parse the reply.
  if (s3StatusOf(cause) === 200) return [NOT_S3, CHECK_ENDPOINT];
  return (
    DIAGNOSES[s3CodeOf(cause)] ?? [
      // When every address of a host refuses, Node's error has a code and no message.
      `the request failed (${messageOf(cause) || codeOf(cause)})`,
      "Check that the S3 server is up, and that the endpoint and AWS_REGION are right.",
    ]
  );
}

/** An error at start-up. Only the operator reads it, so it may name the bucket and the endpoint. */
export function cannotOpen(url: string, endpoint: string | undefined, cause: unknown): RookeryError {
  const place = endpoint === undefined ? url : `${url} at ${withoutCredentials(endpoint)}`;
  const [reason, hint] = diagnose(cause);
  return new RookeryError("DATA_UNUSABLE", `Cannot use ${place} for blobs: ${reason}`, { hint, cause });
}
