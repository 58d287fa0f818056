import { quote, RookeryError } from "../../bundle/errors.js";

export interface S3Location {
  readonly bucket: string;
  /** Empty, or ending in one slash. */
  readonly prefix: string;
}

/** Reads `s3://bucket/prefix` as the AWS command does: the prefix is plain text, with no percent escapes. */
export function parseS3Location(url: string): S3Location {
  const [, bucket, path = ""] = /^s3:\/\/([a-z0-9][\w.-]*)(\/.*)?$/i.exec(url) ?? [];
  const folders = path.split("/").filter((folder) => folder !== "");
  // Proxies resolve dots in a path, after which its signature is wrong.
  if (bucket === undefined || folders.includes(".") || folders.includes("..")) {
    throw new RookeryError("INVALID_CONFIGURATION", `${quote(withoutCredentials(url))} is not a place in S3`, {
      hint: "Write s3://bucket or s3://bucket/prefix. Credentials go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
    });
  }
  return { bucket, prefix: folders.map((folder) => `${folder}/`).join("") };
}

export function withoutCredentials(url: string): string {
  return url.replace(/\/\/.*@/s, "//…@");
}
