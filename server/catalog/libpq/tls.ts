// What libpq's ssl parameters mean, as options of Node's TLS.
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import tls, { type ConnectionOptions } from "node:tls";
import { messageOf } from "../../../bundle/errors.js";
import { ConnectionParameters } from "./parameters.js";

/** Whether to encrypt, in the order of trying. */
const ATTEMPTS = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  "verify-ca": [true],
  "verify-full": [true],
} as const;
type SslMode = keyof typeof ATTEMPTS;

const SSL_AS_MODE = {
  true: "verify-full",
  1: "verify-full",
  "no-verify": "require",
  false: "disable",
  0: "disable",
} as const;
/** libpq reads these from the user's folder, if they exist and no other file is named. */
const USUAL_FILES = {
  sslrootcert: "root.crt",
  sslcrl: "root.crl",
  sslcert: "postgresql.crt",
  sslkey: "postgresql.key",
};
const REVOCATION_LIST = /-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g;

/** Whether each attempt to connect is encrypted. Throws if the parameters contradict each other. */
export function encryptionAttempts(parameters: ConnectionParameters): readonly boolean[] {
  const mode = sslModeOf(parameters);
  const conflict = `conflicts with ${parameters.label("sslmode")}=${mode}`;
  const hint = "Use sslmode=verify-full.";
  const attempts: readonly boolean[] = ATTEMPTS[mode];
  if (parameters.get("sslrootcert") === "system" && mode !== "verify-full") {
    throw parameters.refusal("sslrootcert", `is system, which ${conflict}`, hint);
  }
  if (attempts.includes(false)) {
    if (parameters.get("sslnegotiation") === "direct") throw parameters.refusal("sslnegotiation", conflict, hint);
    if (SSL_AS_MODE[parameters.get("ssl") ?? "0"] !== "disable") throw parameters.refusal("ssl", conflict, hint);
  }
  // PostgreSQL has no TLS on a local socket.
  return parameters.get("host")?.startsWith("/") ? [false] : attempts;
}

/** pg takes some values of PGSSLMODE for verify-full, so whoever relied on that must hear that libpq does not. */
export function weakModeWarning(url: string | undefined): string | undefined {
  if (url === undefined) return undefined;
  const parameters = new ConnectionParameters(url, process.env);
  const mode = sslModeOf(parameters);
  if (parameters.label("sslmode") === "sslmode" || mode !== parameters.get("sslmode")) return undefined;
  const isWeaker = impliesTls(parameters) || (mode !== "disable" && mode !== "allow");
  if (mode === "verify-full" || !isWeaker) return undefined;
  return `PGSSLMODE=${mode} does not check that the database's certificate names its host. Use verify-full, or put sslmode=${mode} in the URL`;
}

function sslModeOf(parameters: ConnectionParameters): SslMode {
  const [written, ssl] = [parameters.get("sslmode"), parameters.get("ssl")];
  const mode = written === "no-verify" ? "require" : written;
  if (mode && parameters.isInUrl("sslmode")) return mode;
  if (ssl) return impliesTls(parameters) ? "verify-full" : SSL_AS_MODE[ssl];
  return mode ?? (impliesTls(parameters) || parameters.get("sslrootcert") === "system" ? "verify-full" : "prefer");
}

/** To pg, a URL with any of these and no sslmode asks for verify-full. */
function impliesTls(parameters: ConnectionParameters): boolean {
  if (parameters.isInUrl("sslnegotiation") && parameters.get("sslnegotiation") === "direct") return true;
  return (["sslrootcert", "sslcert", "sslkey"] as const).some((name) => parameters.isInUrl(name));
}

/** Reads the files that the parameters name. */
export function tlsOptions(parameters: ConnectionParameters): ConnectionOptions {
  const options = {
    ...trustOptions(parameters),
    ...clientCertificate(parameters),
    minVersion: parameters.get("ssl_min_protocol_version"),
    maxVersion: parameters.get("ssl_max_protocol_version"),
  };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

function trustOptions(parameters: ConnectionParameters): ConnectionOptions {
  const mode = sslModeOf(parameters);
  const root = parameters.get("sslrootcert");
  // Where plain text would do, a file that nobody named is no reason to fail.
  const isLax = root === undefined && (mode === "allow" || mode === "prefer");
  const ca =
    root === "system" ? systemAuthorities(parameters) : isLax ? undefined : readFile(parameters, "sslrootcert");
  if (ca === undefined && mode !== "verify-full") {
    const hint = "Name the CA's file in sslrootcert or PGSSLROOTCERT.";
    if (mode === "verify-ca") throw parameters.refusal("sslmode", "is verify-ca, which needs sslrootcert", hint);
    if (parameters.get("sslcrl")) throw parameters.refusal("sslcrl", "needs sslrootcert", hint);
    return { rejectUnauthorized: false };
  }
  const crl = readFile(parameters, "sslcrl")?.match(REVOCATION_LIST);
  if (crl === null) throw parameters.refusal("sslcrl", "names a file that holds no revocation list in PEM");
  return { rejectUnauthorized: true, ca, crl, ...(mode !== "verify-full" && { checkServerIdentity: () => undefined }) };
}

/** Undefined stands for Node's own list, since only Node 22.15 and later can read the system's. */
function systemAuthorities({ env }: ConnectionParameters): string | string[] | undefined {
  if (env.SSL_CERT_FILE) return readFileSync(env.SSL_CERT_FILE, "utf8");
  const { getCACertificates } = tls as { getCACertificates?: (type: "system" | "extra") => string[] };
  const system = getCACertificates?.("system") ?? [];
  return system.length > 0 ? system.concat(getCACertificates?.("extra") ?? []) : undefined;
}

function clientCertificate(parameters: ConnectionParameters): ConnectionOptions {
  const cert = parameters.get("sslcertmode") === "disable" ? undefined : readFile(parameters, "sslcert");
  if (cert === undefined) return {};
  const key = readFile(parameters, "sslkey");
  if (key === undefined) throw parameters.refusal("sslcert", "needs sslkey");
  const certificate = { cert, key, passphrase: parameters.get("sslpassword") };
  try {
    tls.createSecureContext(certificate);
  } catch (cause) {
    throw parameters.refusal("sslkey", `cannot be used: ${messageOf(cause)}`, "Check sslcert and sslpassword too.");
  }
  return certificate;
}

function readFile(parameters: ConnectionParameters, name: keyof typeof USUAL_FILES): string | undefined {
  const { APPDATA = "" } = parameters.env;
  const folder = process.platform === "win32" ? join(APPDATA, "postgresql") : join(homeFolder(), ".postgresql");
  const path = parameters.get(name) ?? join(folder, USUAL_FILES[name]);
  if (parameters.get(name) === undefined && !existsSync(path)) return undefined;
  try {
    const text = readFileSync(path, "utf8");
    // Node would take an empty list of CAs for its own.
    if (text.trim() === "") throw new Error(`${path} is empty`);
    return text;
  } catch (cause) {
    throw new Error(`${parameters.label(name)} cannot be read: ${messageOf(cause)}`, { cause });
  }
}

/** A container may run as a user who has no home. */
function homeFolder(): string {
  try {
    return homedir();
  } catch {
    return "/";
  }
}
