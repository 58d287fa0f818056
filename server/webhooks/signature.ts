// Secrets and signatures as Standard Webhooks has them, so that its libraries can check a delivery.
import { createHmac, randomBytes } from "node:crypto";
import { invalidRequest } from "../parse-request.js";

const PREFIX = "whsec_";
const KEY_BYTES = { least: 24, most: 64 };

export function newSecret(): string {
  return PREFIX + randomBytes(32).toString("base64");
}

export function checkSecret(secret: string): string {
  const { least, most } = KEY_BYTES;
  const key = keyOf(secret);
  if (secret === PREFIX + key.toString("base64") && key.length >= least && key.length <= most) return secret;
  throw invalidRequest(`A webhook's secret is ${PREFIX} and then ${least} to ${most} random bytes in base64`);
}

/** The time is the attempt's, so that a receiver can refuse a replay. */
export function signedHeaders(secret: string, id: string, body: string, now = Date.now()): Record<string, string> {
  const timestamp = String(Math.floor(now / 1000));
  const signature = createHmac("sha256", keyOf(secret)).update(`${id}.${timestamp}.${body}`).digest("base64");
  return { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` };
}

function keyOf(secret: string): Buffer {
  return Buffer.from(secret.slice(PREFIX.length), "base64");
}
