// psql is the judge of what a URL and the variables mean.
import { execFile, execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { sql } from "kysely";
import pg from "pg";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { openPostgresDatabase } from "../../server/catalog/postgres.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { listen } from "../support/listen.js";
import { installPostgres, startPostgres } from "../support/postgres.js";
import { startTestServer } from "../support/server.js";

const PASSWORD = "password-of-the-tests";
const HOME = process.env.HOME ?? "";
const IS_ENCRYPTED = "select ssl from pg_stat_ssl where pid = pg_backend_pid()";
/** Each user but the first is the owner of the tables under another name, and is let in in another way. */
const ACCESS = `
local all all scram-sha-256
host all trusted 127.0.0.1/32 trust
host all clear 127.0.0.1/32 password
hostssl all tls_only 127.0.0.1/32 scram-sha-256
hostnossl all plain_only 127.0.0.1/32 scram-sha-256
hostssl all certified 127.0.0.1/32 cert
host all rookery,reader 127.0.0.1/32 scram-sha-256
`;

let postgres: Awaited<ReturnType<typeof startPostgres>>;
let database: string;

const file = (name: string): string => join(HOME, name);
const openssl = (flags: string) => execFileSync("openssl", flags.split(" "), { cwd: HOME, stdio: "ignore" });

function certify(name: string, flags = "") {
  const key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  openssl(`req -x509 ${key} -subj /CN=${name} -out ${name}.crt -keyout ${name}.key ${flags}`.trim());
}

beforeAll(async () => {
  for (const name of ["ca", "other"]) certify(name);
  certify("server", "-CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1");
  certify("certified", "-CA ca.crt -CAkey ca.key");
  openssl("pkey -in certified.key -aes256 -passout pass:phrase -out locked.key");
  writeFileSync(file("index"), "");
  writeFileSync(file("ca.cnf"), "[ca]\ndefault_ca=a\n[a]\ndatabase=index\ndefault_md=sha256\ndefault_crl_days=9\n");
  for (const step of ["-gencrl -out none.crl", "-revoke server.crt", "-gencrl -out server.crl"]) {
    openssl(`ca -config ca.cnf -cert ca.crt -keyfile ca.key ${step}`);
  }
  const [cert, key, ca] = ["server.crt", "server.key", "ca.crt"].map((name) => readFileSync(file(name), "utf8"));
  postgres = await startPostgres({ tls: { cert, key, ca }, access: ACCESS });
  database = await postgres.createDatabase();
  await (await openPostgresDatabase(database)).destroy();
  const owner = new pg.Client(database);
  await owner.connect();
  for (const user of ["trusted", "clear", "tls_only", "plain_only", "certified", "reader"]) {
    await owner.query(`create user ${user} superuser password '${PASSWORD}'`);
  }
  await owner.query("alter user reader set default_transaction_read_only = on").finally(() => owner.end());
});
afterAll(() => postgres.close());

beforeEach(() => {
  vi.unstubAllEnvs();
  for (const name of Object.keys(process.env)) if (name.startsWith("PG")) vi.stubEnv(name, undefined);
});

/** Takes variables and a query, as in `PGSSLMODE=require user=clear`. `~/` is the folder of the certificates. */
function urlFor(words: string): string {
  const all = words.replaceAll("~/", `${HOME}/`).split(" ");
  for (const [name, value] of all.map((word) => word.split("="))) if (/^[A-Z]/.test(name)) vi.stubEnv(name, value);
  return `${database}?${all.filter((word) => /^[a-z]/.test(word)).join("&")}`;
}

/** `TLS`, `plain`, or why the connection failed. */
async function ours(url: string): Promise<string> {
  try {
    const catalog = await openPostgresDatabase(url, { create: false });
    const { rows } = await sql
      .raw<{ ssl: boolean }>(IS_ENCRYPTED)
      .execute(catalog)
      .finally(() => catalog.destroy());
    return rows[0].ssl ? "TLS" : "plain";
  } catch (error) {
    expect(error).toMatchObject({ code: expect.stringMatching(/^(DATA_UNUSABLE|INVALID_CONFIGURATION)$/) });
    expect(String(error)).not.toContain(PASSWORD);
    return String(error);
  }
}

function psql(url: string): Promise<string> {
  return promisify(execFile)(join(installPostgres(), "bin/psql"), ["-XwAt", "-c", IS_ENCRYPTED, url]).then(
    ({ stdout }) => (stdout.trim() === "t" ? "TLS" : "plain"),
    () => "refused",
  );
}

async function expectAsPsql(url: string, expected: string | RegExp) {
  const isRefused = expected instanceof RegExp;
  expect([await ours(url), await psql(url)]).toEqual(
    isRefused ? [expect.stringMatching(expected), "refused"] : [expected, expected],
  );
}

test.each<[string, string | RegExp]>([
  ["", "TLS"],
  ["ssl_mode=require", /unknown parameter "ssl_mode"/],
  ["sslmode=disable", "plain"],
  ["sslmode=allow", "plain"],
  ["sslmode=allow user=tls_only", "TLS"],
  ["sslmode=prefer", "TLS"],
  ["sslmode=prefer user=plain_only", "plain"],
  ["sslmode=require user=plain_only", /pg_hba/],
  ["sslmode=require sslrootcert=~/other.crt", /certificate/],
  ["sslmode=verify-ca", /needs sslrootcert/],
  ["sslmode=verify-ca sslrootcert=~/ca.crt host=localhost", "TLS"],
  ["sslmode=verify-full sslrootcert=~/ca.crt host=localhost", /does not match/],
  ["PGSSLMODE=require", "TLS"],
  ["PGSSLMODE=requir", /PGSSLMODE must be/],
  ["PGSSLMODE=disable sslmode=require", "TLS"],
  ["PGSSLROOTCERT=~/ca.crt sslmode=verify-full", "TLS"],
  ["PGSSLROOTCERT=~/other.crt sslmode=require", /certificate/],
  ["sslrootcert=system", /certificate/],
  ["sslrootcert=system SSL_CERT_FILE=~/ca.crt", "TLS"],
  ["sslrootcert=system sslmode=require", /sslrootcert is system/],
  ["sslmode=verify-full sslrootcert=~/ca.crt sslcrl=~/none.crl", "TLS"],
  ["sslmode=verify-full sslrootcert=~/ca.crt PGSSLCRL=~/server.crl", /revoked/],
  ["sslmode=require user=certified", /certificate/],
  ["sslmode=require user=certified PGSSLCERT=~/certified.crt PGSSLKEY=~/certified.key", "TLS"],
  ["sslmode=require user=certified sslcert=~/certified.crt sslkey=~/locked.key sslpassword=phrase", "TLS"],
  ["sslmode=require user=certified sslcert=~/certified.crt sslkey=~/locked.key sslpassword=no", /sslkey/],
  ["sslmode=require user=certified sslcert=~/certified.crt sslkey=~/certified.key sslcertmode=disable", /certificate/],
  ["sslmode=require sslnegotiation=direct", "TLS"],
  ["sslmode=prefer PGSSLNEGOTIATION=direct", /PGSSLNEGOTIATION conflicts/],
  ["sslmode=require ssl_min_protocol_version=TLSv1.3", "TLS"],
  ["sslmode=require ssl_min_protocol_version=TLSv1 ssl_max_protocol_version=TLSv1.1", /SSL|protocol/],
  ["sslmode=require channel_binding=require", "TLS"],
  ["sslmode=disable channel_binding=require", /channel_binding=require/],
  ["sslmode=disable channel_binding=prefer", "plain"],
  ["channel_binding=require user=trusted", /channel_binding=require.*no authentication/],
  ["PGCHANNELBINDING=require user=clear", /PGCHANNELBINDING=require.*password/],
  ["require_auth=scram-sha-256", "TLS"],
  ["require_auth=scram-sha-256 user=trusted", /require_auth/],
  ["require_auth=!password user=trusted", "TLS"],
  ["require_auth=md5,!none", /require_auth/],
  ["PGREQUIREAUTH=!password user=clear", /PGREQUIREAUTH/],
  ["target_session_attrs=read-write", "TLS"],
  ["target_session_attrs=read-write user=reader", /read-only primary, and target_session_attrs/],
  ["target_session_attrs=primary user=reader", "TLS"],
  ["target_session_attrs=prefer-standby", "TLS"],
  ["PGTARGETSESSIONATTRS=standby", /PGTARGETSESSIONATTRS is standby/],
  ["gssencmode=disable connect_timeout=9 keepalives=1 keepalives_idle=30 client_encoding=utf8", "TLS"],
])("as psql does, %j gives %s", (words, expected) => expectAsPsql(urlFor(words), expected));

test("a local socket has no TLS, and the CA in the user's folder counts", async () => {
  await expectAsPsql(urlFor(`host=${postgres.socketFolder} sslmode=require`), "plain");
  mkdirSync(file(".postgresql"));
  onTestFinished(() => rmSync(file(".postgresql"), { recursive: true }));
  copyFileSync(file("other.crt"), file(".postgresql/root.crt"));
  await expectAsPsql(urlFor("sslmode=require"), /certificate/);
});

test.each<[string, string | RegExp]>([
  ["ssl=true", /certificate/],
  ["ssl=true sslrootcert=~/ca.crt", "TLS"],
  ["ssl=no-verify", "TLS"],
  ["sslmode=no-verify", "TLS"],
  ["ssl=0", "plain"],
  ["ssl=true sslmode=disable", /ssl conflicts/],
  ["sslrootcert=~/ca.crt host=localhost", /does not match/],
  ["sslmode=prefer sslrootcert=~/other.crt", /certificate/],
  ["uselibpqcompat=true statement_timeout=9000 application_name=a+b", "TLS"],
])("pg's own spellings hold, and no failed check leads to plain text: %j gives %s", async (words, expected) => {
  expect(await ours(urlFor(words))).toMatch(expected);
});

test("every new connection is checked, not only the first", async () => {
  const url = await postgres.createDatabase();
  const catalog = await openPostgresDatabase(`${url}?target_session_attrs=read-write`);
  onTestFinished(() => catalog.destroy());
  await catalog.connection().execute(async (only) => {
    await sql
      .raw(`alter database ${new URL(url).pathname.slice(1)} set default_transaction_read_only = on`)
      .execute(only);
    await expect(sql`select 1`.execute(catalog)).rejects.toMatchObject({
      cause: { message: expect.stringContaining("read-only") },
    });
  });
});

test.each([
  ["asks for it in clear", "520000000800000003"],
  ["lets anybody in at once", "5200000008000000005a0000000549"],
])("a server that %s is sent no password and no query", async (_, reply) => {
  let received = "";
  const server = createServer((socket) => {
    socket.once("data", () => socket.on("data", (data) => (received += String(data))).write(Buffer.from(reply, "hex")));
  });
  const port = await listen(server);
  expect(await ours(urlFor(`port=${port} sslmode=disable require_auth=scram-sha-256`))).toContain("require_auth");
  await promisify(server.close.bind(server))();
  expect(received).toBe("");
});

test("a PGSSLMODE that checks less than pg would is named in a warning", async () => {
  const [lines, blobs] = [[] as string[], temporaryFolder()];
  await startTestServer({ database: urlFor("PGSSLMODE=require"), blobs, log: { write: (line) => lines.push(line) } });
  expect(lines.join("")).toContain("PGSSLMODE=require does not check");
  const verified = await rookery(["admin", "verify", "--database", database, "--blobs", blobs], {
    env: { PGSSLMODE: "require" },
  });
  expect(verified).toMatchObject({ status: 0, stderr: expect.stringContaining("PGSSLMODE=require does not check") });
});
