import { RookeryError } from "../../../bundle/errors.js";

const DEFAULT_PORT = 6379;
const SCHEME = /^(?:redis|valkey)(s?):$/;

export interface QueueAddress {
  /** For messages: the URL without its user and password. */
  readonly shown: string;
  readonly host: string;
  readonly port: number;
  readonly db: number;
  readonly username: string;
  readonly password: string;
  readonly isTls: boolean;
}

/** No error quotes the text, since a password may be anywhere in a URL that is wrong. */
export function parseQueueUrl(text: string): QueueAddress {
  const url = URL.parse(text);
  const scheme = url && SCHEME.exec(url.protocol);
  if (!url) throw invalid("it is no URL");
  if (!scheme) throw invalid("it must start with redis://, rediss://, valkey:// or valkeys://");
  if (!url.hostname) throw invalid("it names no host");
  if (!/^\/?\d*$/.test(url.pathname) || url.search || url.hash) {
    throw invalid("only a database's number may follow the host");
  }
  return {
    shown: `${url.protocol}//${url.host}${url.pathname}`,
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: url.port ? Number(url.port) : DEFAULT_PORT,
    db: Number(url.pathname.slice(1)),
    username: decoded(url.username),
    password: decoded(url.password),
    isTls: scheme[1] === "s",
  };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw invalid("a % in its user or password must be written as %25");
  }
}

function invalid(reason: string): RookeryError {
  return new RookeryError("INVALID_CONFIGURATION", `The queue's address is wrong: ${reason}`, {
    hint: "Write it as redis://USER:PASSWORD@HOST:6379/0. Only the host is needed. Percent-encode / ? # in a password.",
  });
}
