// Reads a PostgreSQL URL and libpq's variables. pg ignores what it does not know, so it is given neither. No error shows
// a value, since any may be part of a password.
import { unescape } from "node:querystring";
import { quote, type RookeryError } from "../../../bundle/errors.js";
import { ownField } from "../../../bundle/json.js";
import { configurationError, editDistance, nearest } from "../../../configuration/errors.js";

interface Rule {
  /** Gives the value if the URL has none. */
  readonly variable?: string;
  /** The values that are obeyed. By default any. */
  readonly values?: readonly string[] | RegExp;
  /** Why other values are refused, if libpq takes them. */
  readonly hint?: string;
}

const NUMBER = /^-?\d{1,9}$/;
const TLS_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;
const ONE_HOST = "Name one host, such as a proxy or a DNS name that follows the primary.";
const PASSWORDS_ONLY = "Log in with a password or a client certificate.";

const RULES = {
  host: { variable: "PGHOST" },
  port: { variable: "PGPORT" },
  dbname: { variable: "PGDATABASE" },
  user: { variable: "PGUSER" },
  password: { variable: "PGPASSWORD" },
  options: { variable: "PGOPTIONS" },
  application_name: { variable: "PGAPPNAME" },
  fallback_application_name: {},
  connect_timeout: { variable: "PGCONNECT_TIMEOUT", values: NUMBER },
  keepalives: { values: NUMBER },
  keepalives_idle: { values: NUMBER },
  target_session_attrs: {
    variable: "PGTARGETSESSIONATTRS",
    values: ["any", "read-write", "read-only", "primary", "standby", "prefer-standby"],
  },
  channel_binding: { variable: "PGCHANNELBINDING", values: ["disable", "prefer", "require"] },
  require_auth: { variable: "PGREQUIREAUTH" },
  sslmode: {
    variable: "PGSSLMODE",
    values: ["disable", "allow", "prefer", "require", "verify-ca", "verify-full", "no-verify"],
  },
  sslnegotiation: { variable: "PGSSLNEGOTIATION", values: ["postgres", "direct"] },
  sslrootcert: { variable: "PGSSLROOTCERT" },
  sslcrl: { variable: "PGSSLCRL" },
  sslcert: { variable: "PGSSLCERT" },
  sslkey: { variable: "PGSSLKEY" },
  sslpassword: {},
  ssl_min_protocol_version: { variable: "PGSSLMINPROTOCOLVERSION", values: TLS_VERSIONS },
  ssl_max_protocol_version: { variable: "PGSSLMAXPROTOCOLVERSION", values: TLS_VERSIONS },

  // pg's own.
  ssl: { values: ["true", "1", "no-verify", "false", "0"] },
  statement_timeout: { values: NUMBER },
  lock_timeout: { values: NUMBER },
  idle_in_transaction_session_timeout: { values: NUMBER },
  query_timeout: { values: NUMBER },

  // These have no effect, and change neither who is trusted nor who is asked.
  uselibpqcompat: {},
  client_encoding: {},
  keepalives_interval: {},
  keepalives_count: {},
  tcp_user_timeout: {},
  sslcompression: {},
  krbsrvname: {},
  gsslib: {},
  gssdelegation: {},
  max_protocol_version: {},

  // Refused, in part or in full.
  sslcertmode: { variable: "PGSSLCERTMODE", values: ["disable", "allow"], hint: "Have pg_hba.conf ask for one." },
  sslsni: { variable: "PGSSLSNI", values: ["1"], hint: "The host's name is always sent." },
  gssencmode: { variable: "PGGSSENCMODE", values: ["disable", "prefer"], hint: "Encrypt with sslmode=verify-full." },
  load_balance_hosts: { variable: "PGLOADBALANCEHOSTS", values: ["disable"], hint: ONE_HOST },
  min_protocol_version: { variable: "PGMINPROTOCOLVERSION", values: ["3.0"], hint: "Rookery speaks version 3.0." },
  requiressl: { variable: "PGREQUIRESSL", values: ["0"], hint: "Use sslmode=require." },
  replication: { values: ["0", "false", "off", "no"], hint: "The catalog needs an ordinary session." },
  service: { variable: "PGSERVICE", values: [], hint: "Put the service's parameters in the URL." },
  hostaddr: { variable: "PGHOSTADDR", values: [], hint: "Give the address as the host." },
  passfile: { values: [], hint: "Name the file in PGPASSFILE." },
  requirepeer: { variable: "PGREQUIREPEER", values: [], hint: "Keep the socket in a folder that others cannot write." },
  sslcrldir: { variable: "PGSSLCRLDIR", values: [], hint: "Join the lists in one file, and name it in sslcrl." },
  sslkeylogfile: { values: [], hint: "Use Node's --tls-keylog." },
  scram_client_key: { values: [], hint: PASSWORDS_ONLY },
  scram_server_key: { values: [], hint: PASSWORDS_ONLY },
  oauth_issuer: { values: [], hint: PASSWORDS_ONLY },
  oauth_client_id: { values: [], hint: PASSWORDS_ONLY },
  oauth_client_secret: { values: [], hint: PASSWORDS_ONLY },
  oauth_scope: { values: [], hint: PASSWORDS_ONLY },
} as const satisfies Record<string, Rule>;

export type ParameterName = keyof typeof RULES;
type ParameterValue<Name extends ParameterName> = (typeof RULES)[Name] extends { values: readonly (infer Value)[] }
  ? Value
  : string;

const NAMES = Object.keys(RULES) as ParameterName[];
const URL_PARTS = /^postgres(?:ql)?:\/\/(?:([^:/?]*)(?::([^/?]*))?@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s;
const HOST_AND_PORT = /^(?:\[(.*)\]|([^:]*))(?::(.*))?$/s;
/** A parameter that follows another's value with the wrong separator. */
const SWALLOWED = new RegExp(`[?;](${NAMES.join("|")})=`);
const LETTERS_PER_TYPO = 4;

/** The parameters of a connection, each checked by itself. The URL's come before the variables'. */
export class ConnectionParameters {
  readonly #inUrl: Map<ParameterName, string>;

  constructor(
    url: string,
    readonly env: NodeJS.ProcessEnv,
  ) {
    this.#inUrl = parseUrl(url);
    for (const name of NAMES) this.#check(name);
  }

  get<Name extends ParameterName>(name: Name): ParameterValue<Name> | undefined {
    return (this.#written(name) || undefined) as ParameterValue<Name> | undefined;
  }

  isInUrl(name: ParameterName): boolean {
    return Boolean(this.#inUrl.get(name));
  }

  /** The parameter's name, or its variable's if the value came from there. */
  label(name: ParameterName): string {
    const { variable }: Rule = RULES[name];
    return variable && !this.#inUrl.has(name) && this.env[variable] ? variable : name;
  }

  refusal(name: ParameterName, problem: string, hint?: string): RookeryError {
    const label = this.label(name);
    return configurationError(`${label === name ? `The database URL's ${name}` : label} ${problem}`, hint);
  }

  #written(name: ParameterName): string | undefined {
    const { variable }: Rule = RULES[name];
    return this.#inUrl.get(name) ?? ((variable && this.env[variable]) || undefined);
  }

  #check(name: ParameterName): void {
    const value = this.#written(name);
    if (value === undefined) return;
    const { values, hint }: Rule = RULES[name];
    if (value.includes("\0")) throw this.refusal(name, "holds a NUL");
    if ((name === "host" || name === "port") && value.includes(",")) {
      throw this.refusal(name, "lists several hosts, which is not supported", ONE_HOST);
    }
    if (name === "port" && value !== "" && !isPort(value)) throw this.refusal(name, "must be from 1 to 65535");
    if (values instanceof RegExp) {
      if (!values.test(value)) throw this.refusal(name, "must be a whole number");
    } else if (values && !values.includes(value)) {
      if (values.length === 0) throw this.refusal(name, "is not supported", hint);
      const advice = hint ?? `Did you mean ${nearest(value, values)}?`;
      const choices = values.join(", ");
      if (this.label(name) !== name) throw this.refusal(name, `must be ${choices}, or unset`, advice);
      const article = name.startsWith("ssl") ? "an" : "a";
      throw configurationError(`The database URL must have ${article} ${name} of ${choices}, or none`, advice);
    }
  }
}

function isPort(text: string): boolean {
  return /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= 65_535;
}

function parseUrl(url: string): Map<ParameterName, string> {
  const [, user, password, address, dbname, query = ""] = URL_PARTS.exec(url) ?? [];
  if (address === undefined) throw configurationError("The database URL must start with postgres://");
  const [, inBrackets, host = inBrackets, port] = address.includes(",")
    ? [undefined, undefined, address]
    : (HOST_AND_PORT.exec(address) ?? []);
  const found = new Map<ParameterName, string>();
  for (const [name, text] of Object.entries({ user, password, host, port, dbname })) {
    if (text) found.set(name as ParameterName, unescape(text));
  }
  let previous = "";
  for (const [name, value] of new URLSearchParams(query)) {
    if (!isParameter(name)) throw unknownParameter(name, previous.endsWith("password") || query.includes("@"));
    const swallowed = SWALLOWED.exec(value)?.[1];
    if (swallowed) {
      throw configurationError(`The database URL has ${swallowed} within its ${name}`, "Put & between parameters.");
    }
    if (name === "dbname" && dbname && value !== found.get(name)) {
      throw configurationError("The database URL's dbname differs from its path", "Name the database once.");
    }
    // An empty value hides a variable, but not the first part of the URL.
    if (value !== "" || !found.has(name)) found.set(name, value);
    previous = name;
  }
  return found;
}

function isParameter(name: string): name is ParameterName {
  return ownField<Rule>(RULES, name) !== undefined;
}

/** What may be the rest of a password is shown only if it is plainly a misspelling. */
function unknownParameter(name: string, mayBeSecret: boolean): RookeryError {
  const meant = nearest(name, NAMES);
  if (mayBeSecret && editDistance(name, meant) > name.length / LETTERS_PER_TYPO) {
    const message = "The database URL has an unknown parameter, which may be part of a password";
    return configurationError(message, "Within a password, write & and ? as %26 and %3F.");
  }
  return configurationError(`The database URL has the unknown parameter ${quote(name)}`, `Did you mean ${meant}?`);
}
