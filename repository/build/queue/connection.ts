import { isIP } from "node:net";
import type { Redis } from "ioredis";
import { messageOf } from "../../../bundle/errors.js";
import type { QueueAddress } from "./address.js";
import { ioredis } from "./libraries.js";

const CONNECT_MS = 5000;
const ANSWER_MS = 10_000;

/**
 * A connection that is never made again. Messages may be lost with it, so its user starts afresh. That also avoids
 * the ways in which BullMQ hangs on a client that is reconnecting.
 */
export async function connect({ host, port, db, username, password, isTls }: QueueAddress): Promise<Redis> {
  const redis = new (ioredis().Redis)({
    host,
    port,
    db,
    username,
    password,
    ...(isTls && { tls: isIP(host) ? {} : { servername: host } }),
    lazyConnect: true,
    retryStrategy: () => null,
    maxRetriesPerRequest: null,
    connectTimeout: CONNECT_MS,
    commandTimeout: ANSWER_MS,
    disconnectTimeout: 0,
  });
  let failure: unknown;
  redis.on("error", (error) => (failure ??= error));
  // The rejection says only that the connection has closed, and a database that is not there causes none.
  await redis.connect().catch((error: unknown) => (failure ??= error));
  if (failure === undefined) return redis;
  redis.disconnect();
  // Not as a cause: ioredis attaches the command that failed, which may hold the password.
  throw new Error(reasonOf(failure));
}

/** Node reports a host with several addresses as an error with no message. */
function reasonOf(error: unknown): string {
  return messageOf(error instanceof AggregateError ? error.errors[0] : error);
}
