// Runs the processes of a real S3 server on loopback.
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { S3 } from "@aws-sdk/client-s3";
import { freePorts, HOST, runService, START_WITHIN_MS, untilListening } from "./service.js";

export { HOST };
export const REGION = "us-east-1";
export const CREDENTIALS = { accessKeyId: "rookery:tests", secretAccessKey: "secret-of-the-tests" };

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
  const run = (...command) => void stops.push(runService(command, { cwd: folder, log }));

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

/** SeaweedFS listens some seconds before it has room for an object. */
async function untilStoring(client) {
  const signal = AbortSignal.timeout(START_WITHIN_MS);
  const store = async () => {
    await client.createBucket({ Bucket: "first" }).catch(() => undefined);
    return client.putObject({ Bucket: "first", Key: "first", Body: "first" });
  };
  while (!(await store().catch(() => false))) await sleep(100, undefined, { signal });
}
