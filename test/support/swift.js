// OpenStack Swift as an S3 server. Unlike the mocks on npm, it checks signatures and hashes, and can abort an upload.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { S3 } from "@aws-sdk/client-s3";
import { hasSwift, MEMCACHED, PYTHON } from "./swift-packages.js";

const HOST = "127.0.0.1";
const REGION = "us-east-1";
const CREDENTIALS = { accessKeyId: "rookery:tests", secretAccessKey: "secret-of-the-tests" };
const STORAGE_SERVERS = ["account", "container", "object"];
const START_WITHIN_MS = 120_000;

/** Arguments: a folder, then `name:port` for each server. */
const MAKE_RINGS = `
import sys
from swift.common.ring import RingBuilder
for server in sys.argv[2:]:
    name, port = server.split(":")
    ring = RingBuilder(part_power=2, replicas=1, min_part_hours=0)
    ring.add_dev(dict(region=1, zone=1, weight=1, ip="${HOST}", port=int(port), device="disk"))
    ring.rebalance()
    ring.get_ring().save(f"{sys.argv[1]}/{name}.ring.gz")
`;

/** Arguments: a configuration file and a server's name. It leaves /etc/swift and the system's log alone. */
const RUN_SERVER = `
import logging, sys
from swift.common import utils
utils.ThreadSafeSysLogHandler = lambda **_: logging.NullHandler()
utils.HASH_PATH_PREFIX = utils.HASH_PATH_SUFFIX = b"rookery"
from swift.common.wsgi import run_wsgi
sys.exit(run_wsgi(sys.argv[1], sys.argv[2] + "-server", verbose=True))
`;

/** Runs a command until standard input closes, which also happens when the test is killed. */
const WHILE_INPUT_IS_OPEN = '"$@" & read -r _; kill -9 $!; wait';

/** `env` is what a process needs to be let in, and `client` is for looking behind the product's back. */
export async function startSwift() {
  if (!hasSwift()) throw new Error("Swift is not installed: run `node scripts/install-servers.js`");
  const folder = mkdtempSync(join(tmpdir(), "rookery-swift-"));
  const ports = await freePorts(["memcached", "proxy", ...STORAGE_SERVERS]);
  const endpoint = `http://${HOST}:${ports.proxy}`;
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const client = new S3({
    endpoint,
    region: REGION,
    credentials: { ...CREDENTIALS },
    forcePathStyle: true,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
  });
  const logPath = join(folder, "log");
  const log = openSync(logPath, "a");
  const stops = [];

  function run(...command) {
    const child = spawn("sh", ["-c", WHILE_INPUT_IS_OPEN, "sh", ...command], {
      stdio: ["pipe", log, log],
      detached: true,
    });
    const exited = once(child, "exit");
    stops.push(() => (child.stdin.destroy(), exited));
  }

  async function close() {
    client.destroy();
    await Promise.all(stops.map((stop) => stop()));
    closeSync(log);
    rmSync(folder, { recursive: true, force: true });
  }

  try {
    mkdirSync(join(folder, "devices/disk"), { recursive: true });
    const rings = STORAGE_SERVERS.map((name) => `${name}:${ports[name]}`);
    await promisify(execFile)(PYTHON, ["-c", MAKE_RINGS, folder, ...rings]);
    run(MEMCACHED, `--listen=${HOST}`, `--port=${ports.memcached}`, "--udp-port=0", `--user=${userInfo().username}`);
    for (const name of ["proxy", ...STORAGE_SERVERS]) {
      const path = join(folder, `${name}.conf`);
      writeFileSync(path, configurationOf(name, folder, ports));
      run(PYTHON, "-c", RUN_SERVER, path, name);
    }
    await untilListening(Object.values(ports));
  } catch (cause) {
    const output = readFileSync(logPath, "utf8");
    await close();
    throw new Error(`Swift did not start:\n${output}`, { cause });
  }

  let buckets = 0;
  return {
    endpoint,
    port: ports.proxy,
    client,
    env: {
      AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
      AWS_REGION: REGION,
      AWS_EC2_METADATA_DISABLED: "true",
    },
    async createBucket() {
      const Bucket = `bucket-${++buckets}`;
      await client.createBucket({ Bucket });
      return Bucket;
    },
    close,
  };
}

function configurationOf(name, folder, ports) {
  const common = `
[DEFAULT]
bind_ip = ${HOST}
bind_port = ${ports[name]}
user = ${userInfo().username}
workers = 0
swift_dir = ${folder}
devices = ${folder}/devices
mount_check = false
fallocate_reserve = 0
log_level = WARNING
`;
  return common + (name === "proxy" ? proxySections(ports) : storageSections(name));
}

function storageSections(name) {
  return `
[pipeline:main]
pipeline = ${name}-server
[app:${name}-server]
use = egg:swift#${name}
# A listing must show an object as soon as it is stored, even on a busy machine.
container_update_timeout = 60
conn_timeout = 60
node_timeout = 60
`;
}

function proxySections(ports) {
  return `
[pipeline:main]
pipeline = catch_errors proxy-logging cache s3api tempauth bulk slo proxy-logging proxy-server
[app:proxy-server]
use = egg:swift#proxy
account_autocreate = true
conn_timeout = 60
node_timeout = 60
# By default, a few broken uploads take the only disk out of service for a minute.
error_suppression_interval = 0
[filter:catch_errors]
use = egg:swift#catch_errors
[filter:proxy-logging]
use = egg:swift#proxy_logging
[filter:cache]
use = egg:swift#memcache
memcache_servers = ${HOST}:${ports.memcached}
[filter:s3api]
use = egg:swift#s3api
location = ${REGION}
[filter:tempauth]
use = egg:swift#tempauth
user_${CREDENTIALS.accessKeyId.replace(":", "_")} = ${CREDENTIALS.secretAccessKey} .admin
[filter:bulk]
use = egg:swift#bulk
[filter:slo]
use = egg:swift#slo
`;
}

/** All are held at once, so that no two are the same. */
async function freePorts(names) {
  const servers = names.map(() => createServer().listen(0, HOST));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = Object.fromEntries(names.map((name, index) => [name, servers[index].address().port]));
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

async function untilListening(ports) {
  const signal = AbortSignal.timeout(START_WITHIN_MS);
  for (const port of ports) {
    while (!(await isListening(port))) await sleep(100, undefined, { signal });
  }
}

function isListening(port) {
  const socket = connect(port, HOST);
  return once(socket, "connect")
    .then(() => true)
    .catch(() => false)
    .finally(() => socket.destroy());
}
