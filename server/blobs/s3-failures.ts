import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { storeUnavailable } from "./failures.js";
import { withoutCredentials } from "./s3-location.js";

type Diagnosis = readonly [reason: string, hint: string];

const SET_CREDENTIALS = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the AWS profile or role.";
const SET_REGION = "Set AWS_REGION to the bucket's region.";

const DIAGNOSES: Partial<Record<string, Diagnosis>> = {
  AccessDenied: ["access is denied", "The credentials must allow listing the bucket, and using the objects in it."],
  AuthorizationHeaderMalformed: ["the region is wrong", SET_REGION],
  CredentialsProviderError: ["no credentials were found", SET_CREDENTIALS],
  InvalidAccessKeyId: ["the access key is unknown", SET_CREDENTIALS],
  NoSuchBucket: ["there is no such bucket", "Make the bucket first: Rookery never does."],
  PermanentRedirect: ["the region is wrong", SET_REGION],
  SignatureDoesNotMatch: ["the credentials are refused", SET_CREDENTIALS],
};

/** The SDK names an error after S3's code for it. */
export function s3CodeOf(error: unknown): string {
  return error instanceof Error ? error.name : "";
}

/** For `catch`, where one refusal means that the work is done already. */
export function failUnless(tolerated: string): (cause: unknown) => void {
  return (cause) => {
    if (s3CodeOf(cause) !== tolerated) throw storeUnavailable(cause);
  };
}

/** For whoever starts the server, who may be told what clients may not. */
export function cannotOpen(url: string, endpoint: string | undefined, cause: unknown): RookeryError {
  const place = endpoint === undefined ? url : `${url} at ${withoutCredentials(endpoint)}`;
  const [reason, hint] = DIAGNOSES[s3CodeOf(cause)] ?? [
    // When every address of a host refuses, Node's error has a code and no message.
    `the request failed (${messageOf(cause) || codeOf(cause)})`,
    "Check that the S3 server is up, and that the endpoint and AWS_REGION are right.",
  ];
  return new RookeryError("DATA_UNUSABLE", `Cannot use ${place} for blobs: ${reason}`, { hint, cause });
}
