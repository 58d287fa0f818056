import pino, { type DestinationStream, type Logger } from "pino";
import { codeOf, messageOf } from "../bundle/errors.js";

export type Log = Logger;
export type LogLevel = "debug" | "info" | "warn" | "error" | "silent";

interface LogSettings {
  readonly logLevel: LogLevel;
  readonly adminToken: string | undefined;
  readonly upstream: { readonly token?: string | undefined } | undefined;
}

const HIDDEN = "[hidden]";
/** Anything shorter would blot out ordinary words, and so give itself away. */
const SHORTEST_SECRET = 6;
const MAX_CAUSES = 4;
/** A write for each line would cost a busy server more than its answers do. */
const BATCH_MS = 10;
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;
/** Our tokens and npm's, credentials as a header has them, and those in a URL. None reaches past a JSON string. */
const SECRET_SHAPES = /\b(?:rookery|npm)_[\w-]{30,}|(?<=\b(?:Bearer|Basic) )[\w+/=.~-]{8,}|(?<=:\/\/)[^\s/@"\\]+(?=@)/g;

/** Writes lines of JSON. Whatever is logged, it leaves out `secrets` and all that has a secret's shape. */
export function createLog(
  level: LogLevel,
  destination: DestinationStream | undefined,
  secrets: readonly (string | undefined)[],
): Log {
  if (!destination) return pino({ enabled: false }, { write: () => undefined });
  const asInJson = secrets.map((secret) => secret && JSON.stringify(secret).slice(1, -1));
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: describeError },
      hooks: { streamWrite: (line) => hide(line, asInJson).replace(SECRET_SHAPES, HIDDEN) },
    },
    destination,
  );
}

/** The log that the settings ask for, without their secrets. */
export function serverLog(
  { logLevel, adminToken, upstream }: LogSettings,
  destination: DestinationStream | undefined,
): Log {
  return createLog(logLevel, destination, [adminToken, upstream?.token]);
}

/** A reader that falls behind does not stall the server: lines wait, and past a bound they are dropped. */
export function standardError(): DestinationStream {
  const destination = pino.destination({ dest: 2, sync: false, maxLength: MAX_BUFFERED_BYTES });
  let batch = "";
  function flush(): void {
    if (batch !== "") destination.write(batch);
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
    (rest, secret) => (secret && secret.length >= SHORTEST_SECRET ? rest.replaceAll(secret, HIDDEN) : rest),
    text,
  );
}

/** Only its words and its causes': an error's other properties may hold a request, headers and all. */
export function describeError(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return messageOf(error);
  const text = [codeOf(error), error.stack ?? error.message].filter(Boolean).join(" ");
  if (error.cause === undefined || depth === MAX_CAUSES) return text;
  return `${text}\ncaused by ${describeError(error.cause, depth + 1)}`;
}
