// The one way in which a connection to PostgreSQL is made.
import type { ConnectionOptions } from "node:tls";
import pg from "pg";
import { AuthenticationPolicy } from "./authentication.js";
import type { ConnectionParameters, ParameterName } from "./parameters.js";
import { tlsOptions } from "./tls.js";

const SESSION_KIND = `select
  case when pg_is_in_recovery() then 'standby' else 'primary' end as role,
  case current_setting('transaction_read_only') when 'on' then 'read-only' else 'read-write' end as access`;
/** Node's timers hold no more. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** A pool's options, which override its defaults. */
export function poolOptions(parameters: ConnectionParameters, isEncrypted: boolean): pg.PoolConfig {
  const number = (name: ParameterName): number => Math.max(0, Number(parameters.get(name) ?? 0));
  const [connectMs, silenceMs] = [number("connect_timeout") * 1000, number("query_timeout")];
  return {
    host: parameters.get("host") ?? "localhost",
    port: number("port") || 5432,
    database: parameters.get("dbname"),
    user: parameters.get("user"),
    password: parameters.get("password"),
    options: parameters.get("options"),
    application_name: parameters.get("application_name"),
    fallback_application_name: parameters.get("fallback_application_name") ?? "rookery",
    keepAlive: number("keepalives") > 0 || (number("keepalives_idle") > 0 && !parameters.get("keepalives")),
    keepAliveInitialDelayMillis: number("keepalives_idle") * 1000,
    statement_timeout: number("statement_timeout"),
    lock_timeout: number("lock_timeout"),
    idle_in_transaction_session_timeout: number("idle_in_transaction_session_timeout"),
    ...(connectMs > 0 && { connectionTimeoutMillis: Math.min(connectMs, MAX_TIMEOUT_MS) }),
    ...(silenceMs > 0 && { query_timeout: silenceMs }),
    sslnegotiation: (isEncrypted && parameters.get("sslnegotiation")) || "postgres",
    enableChannelBinding: isEncrypted && (parameters.get("channel_binding") ?? "disable") !== "disable",
    Client: clientClass(parameters, isEncrypted),
    // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it, though its type does not say so
    onConnect: (client) => checkSession(client, parameters),
  };
}

function clientClass(parameters: ConnectionParameters, isEncrypted: boolean): new () => pg.Client {
  const policy = new AuthenticationPolicy(parameters);
  let ssl: ConnectionOptions | false = isEncrypted && tlsOptions(parameters);
  return class extends pg.Client {
    constructor(options?: pg.PoolConfig) {
      try {
        // Certificates are renewed under a running server.
        ssl &&= tlsOptions(parameters);
      } catch {
        // Halfway through a renewal, the files that were read last serve.
      }
      // The pool hides the password from a spread.
      super({ ...options, password: options?.password, ssl });
      policy.watch(this.connection, isEncrypted);
    }
  };
}

/** With one host, `prefer-standby` takes any. */
async function checkSession(client: pg.ClientBase, parameters: ConnectionParameters): Promise<void> {
  const wanted = parameters.get("target_session_attrs") ?? "any";
  if (wanted === "any" || wanted === "prefer-standby") return;
  // Until the pool hands the client out, nobody else may be listening.
  client.on("error", () => undefined);
  const { rows } = await client.query<{ role: string; access: string }>(SESSION_KIND);
  for (const { role, access } of rows) {
    if (wanted === role || wanted === access) continue;
    throw new Error(`it is a ${access} ${role}, and ${parameters.label("target_session_attrs")} is ${wanted}`);
  }
}
