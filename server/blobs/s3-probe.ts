// Proves that an endpoint keeps what it is given. A probe has a name of its own, which is no blob's, so that servers
// can start together and no gc takes a probe for garbage while it is read.
import { randomBytes, randomUUID } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { codeOf } from "../../bundle/errors.js";
import { Misbehaviour, type S3Client, s3CodeOf, type S3Location } from "./s3-client.js";
import { checkedBody, download } from "./s3-transfer.js";

export const PROBES = "probes/";
const PROBE_NAME = /^probes\/[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const PROBE_BYTES = 32;

export function isProbe(name: string): boolean {
  return PROBE_NAME.test(name);
}

export async function probe(client: S3Client, { bucket, prefix }: S3Location, silenceMs: number): Promise<void> {
  const address = { Bucket: bucket, Key: prefix + PROBES + randomUUID() };
  const content = randomBytes(PROBE_BYTES);
  await client.putObject({ ...address, ...checkedBody(content) });
  try {
    const stored = await buffer(download((await client.getObject(address)).Body, silenceMs));
    if (!stored.equals(content)) throw new Misbehaviour("a probe that was written came back with other content");
  } catch (error) {
    if (s3CodeOf(error) === "NoSuchKey") throw new Misbehaviour("a probe that was written is not there to read back");
    throw codeOf(error) === "SERVER_UNAVAILABLE" && error instanceof Error ? error.cause : error;
  } finally {
    // A server needs no right to delete. gc removes the probes that are left.
    await client.deleteObject(address).catch(() => undefined);
  }
}
