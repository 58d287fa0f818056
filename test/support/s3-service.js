// Runs the processes of a real S3 server on loopback.
import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { S3 } from "@aws-sdk/client-s3";

export const HOST = "127.0.0.1";
export const REGION = "us-east-1";
export const CREDENTIALS = { accessKeyId: "rookery:tests", secretAccessKey: "secret-of-the-tests" };
const PORT_RANGE = [20_000, 32_000];
const START_WITHIN_MS = 120_000;

/** Runs a command until standard input closes, which also happens when the test is killed. */
const WHILE_INPUT_IS_OPEN = '"$@" & read -r _; kill -9 $!; wait';

/**
 * The first of `portNames` speaks S3. In the result, `env` is what a process needs to be let in, and `client` is for
 * looking behind the product's back.
 */
export async function startS3Service(name, portNames, launch) {
  const folder = mkdtempSync(join(tmpdir(), "rookery-s3-"));
  const ports = await freePorts(portNames);
  const port = ports[portNames[0]];
  const endpoint = `http://${HOST}:${port}`;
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
      cwd: folder,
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
    await launch({ folder, ports, run });
    await untilListening(Object.values(ports));
    await untilStoring(client);
  } catch (cause) {
    const output = readFileSync(logPath, "utf8");
    await close();
    throw new Error(`${name} did not start:\n${output}`, { cause });
  }

  let buckets = 0;
  return {
    endpoint,
    port,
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

/** From below the range that the system gives out, so that no other test takes one before its server has started. */
async function freePorts(names) {
  const ports = new Set();
  while (ports.size < names.length) {
    const server = createServer().listen(randomInt(...PORT_RANGE), HOST);
    if (!(await once(server, "listening").catch(() => false))) continue;
    ports.add(server.address().port);
    await once(server.close(), "close");
  }
  return Object.fromEntries([...ports].map((port, index) => [names[index], port]));
}

async function untilListening(ports) {
  const signal = AbortSignal.timeout(START_WITHIN_MS);
  for (const port of ports) {
    while (!(await isListening(port))) await sleep(100, undefined, { signal });
  }
}

/** SeaweedFS listens some seconds before it has room for an object. */
async function untilStoring(client) {
  const signal = AbortSignal.timeout(START_WITHIN_MS);
  const store = async () => {
    await client.createBucket({ Bucket: "first" }).catch(() => undefined);
    return client.putObject({ Bucket: "first", Key: "first", Body: "first" });
  };
  while (!(await store().catch(() => false))) await sleep(100, undefined, { signal });
}

function isListening(port) {
  const socket = connect(port, HOST);
  return once(socket, "connect")
    .then(() => true)
    .catch(() => false)
    .finally(() => socket.destroy());
}
