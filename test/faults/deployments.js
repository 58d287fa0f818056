// The ways to run servers. `servers` start one each. `services(scope)` starts what they need, and `newState` gives the
// variables that name an empty catalog and blob store there. `reversal` is how the wrong order of blob and row is
// brought to light.
import { join } from "node:path";
import { startPostgres } from "../support/postgres.js";
import { startProxy } from "../support/proxy.js";
import { startSwift } from "../support/swift.js";
import { TOKEN } from "./client.js";
import { launcher, outcomeOf, ServerProcess } from "./processes.js";

const COMMON_FAULTS = ["kill one server", "kill all servers", "fill the disk", "stop uploads halfway"];

const ON_DATA_FOLDER = {
  services: async () => ({}),
  newState: async (_services, disk) => ({ ROOKERY_DATA: join(disk.folder, "data") }),
};

export const DEPLOYMENTS = {
  folder: {
    title: "3 servers on one data folder, one with workers",
    servers: [serve(), serve(), serve("--workers", "2")],
    faults: [...COMMON_FAULTS, "checkpoint from all sides"],
    // A kill would seldom fall in the moment that a rename takes.
    reversal: { faults: ["kill all servers"], gapMs: 200 },
    ...ON_DATA_FOLDER,
  },
  // It is alone, since another server's locks would cover for those that it loses.
  program: {
    title: "A server inside a program",
    servers: [(launch) => launch.program("program.js")],
    faults: ["close, copy and restart"],
    ...ON_DATA_FOLDER,
  },
  remote: {
    title: "3 servers on PostgreSQL and S3",
    servers: [serve(), serve(), serve()],
    faults: [
      ...COMMON_FAULTS,
      "restart PostgreSQL",
      "crash PostgreSQL",
      "cut S3 connections",
      "take S3 away",
      "answer 200 in place of S3",
    ],
    reversal: { faults: ["take S3 away"], gapMs: 0 },
    services: startRemoteServices,
    newState: async ({ postgres, swift, s3Proxy }) => ({
      ...swift.env,
      ROOKERY_DATABASE: await postgres.createDatabase(),
      ROOKERY_BLOBS: `s3://${await swift.createBucket()}/blobs`,
      ROOKERY_S3_ENDPOINT: `http://127.0.0.1:${s3Proxy.port}`,
    }),
  },
};

function serve(...flags) {
  return (launch) => launch.command(["serve", "--port", "0", "--log-level", "error", ...flags]);
}

async function startRemoteServices(scope) {
  async function kept(starting) {
    const service = await starting;
    scope.defer(() => service.close());
    return service;
  }
  const [postgres, swift] = await allFinished([kept(startPostgres()), kept(startSwift())]);
  return { postgres, swift, s3Proxy: await kept(startProxy(swift.port)) };
}

/** Starts the servers all at once on an empty state, so that they race to set it up. */
export async function startCluster(scope, { deployment, main, disk, state, ledger }) {
  const home = { HOME: disk.folder, ROOKERY_HOME: disk.folder, TMPDIR: disk.folder };
  const launch = launcher(main, disk, { ...home, ...state, ROOKERY_ADMIN_TOKEN: TOKEN });
  const onDeath = (message) => ledger.complain("death", message);
  const servers = deployment.servers.map(
    (start, at) => new ServerProcess(`Server ${at + 1}`, () => start(launch), onDeath),
  );
  scope.defer(() => Promise.all(servers.map((server) => server.kill())));
  await allFinished(servers.map((server) => server.start()));
  return { servers, launch, admin: (args, signal) => outcomeOf(launch.command(["admin", ...args]), signal) };
}

/** Like `Promise.all`, but it lets all finish before it fails, so that nothing starts after the clean-up. */
export async function allFinished(promises) {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
