import { hostname } from "node:os";
import pino, { type DestinationStream, type Logger } from "pino";
import { codeOf, messageOf } from "../bundle/errors.js";
import { type EndedRequest, RequestLines } from "./http/request-lines.js";

export interface Log extends Logger {
  /** Writes what `log[level](ended, "request")` would, in a fraction of the time. */
  request(level: "debug" | "info", ended: EndedRequest): void;
}

export type LogLevel = "debug" | "info" | "warn" | "error" | "silent";

interface LogSettings {
  readonly logLevel: LogLevel;
  readonly adminToken: string | undefined;
  readonly signOn?: { readonly clientSecret: string | undefined } | undefined;
  readonly upstreams: readonly { readonly token?: string | undefined }[];
}

const HIDDEN = "[hidden]";
/** Hiding a shorter secret would also blank ordinary words, which would reveal the secret. */
const MIN_SECRET_LENGTH = 6;
const MAX_CAUSES = 4;
/** Lines are written in batches, since a write for each line would cost a busy server more than its replies do. */
const BATCH_MS = 10;
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;
/** Matches Rookery's and npm's tokens, and credentials in a header or a URL. No match runs past a JSON string's end. */
const SECRET_SHAPES = /\b(?:rookery|npm)_[\w-]{30,}|(?<=\b(?:Bearer|Basic) )[\w+/=.~-]{8,}|(?<=:\/\/)[^\s/@"\\]+(?=@)/g;

/** Writes lines of JSON, in which `secrets` and anything that looks like a secret are hidden. */
export function createLog(
  level: LogLevel,
  destination: DestinationStream | undefined,
  secrets: readonly (string | undefined)[],
): Log {
  if (!destination) return Object.assign(pino({ enabled: false }, { write: ignore }), { request: ignore });
  const asInJson = secrets.map((secret) => secret && JSON.stringify(secret).slice(1, -1));
  const conceal = (json: string): string => hide(json, asInJson).replace(SECRET_SHAPES, HIDDEN);
  const base = { pid: process.pid, hostname: hostname() };
  const logger = pino(
    {
      level,
      base,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
      hooks: { streamWrite: conceal },
    },
    destination,
  );

  const lines = new RequestLines(base, conceal);
  const request: Log["request"] = (at, ended) => {
    if (level === at || level === "debug") destination.write(lines.of(at, ended));
  };
  return Object.assign(logger, { request });
}

function ignore(): void {
  // There is nowhere to write.
}

/** A server's log, which hides the tokens in its settings. */
export function serverLog(
  { logLevel, adminToken, signOn, upstreams }: LogSettings,
  destination: DestinationStream | undefined,
): Log {
  const secrets = [adminToken, signOn?.clientSecret, ...upstreams.map(({ token }) => token)];
  // The longest first, since one may hold another.
  secrets.sort((left = "", right = "") => right.length - left.length);
  return createLog(logLevel, destination, secrets);
}

/** A reader that falls behind does not stall the server: lines wait, and past a bound they are dropped. */
export function standardError(): DestinationStream {
  // Given text, it would measure and encode each batch several times. Its types know only of text.
  const options = { dest: 2, sync: false, maxLength: MAX_BUFFERED_BYTES, contentMode: "buffer" } as const;
  const destination = pino.destination(options) as unknown as { write(bytes: Buffer): void };
  let batch = "";
  function flush(): void {
    if (batch !== "") destination.write(Buffer.from(batch));
    batch = "";
  }
  // Ahead of pino's own listener, which writes out what the destination holds.
  process.prependListener("exit", flush);
  return {
    write(line) {
      if (batch === "") setTimeout(flush, BATCH_MS);
      batch += line;
    },
  };
}

export function hide(text: string, secrets: readonly (string | undefined)[]): string {
  return secrets.reduce<string>(
    (rest, secret) => (secret && secret.length >= MIN_SECRET_LENGTH ? rest.replaceAll(secret, HIDDEN) : rest),
    text,
  );
}

/** Only the codes and stacks of an error and its causes. Other properties may hold a request with its headers. */
export function describeError(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return messageOf(error);
  const text = [codeOf(error), error.stack ?? error.message].filter(Boolean).join(" ");
  if (error.cause === undefined || depth === MAX_CAUSES) return text;
  return `${text}\ncaused by ${describeError(error.cause, depth + 1)}`;
}
