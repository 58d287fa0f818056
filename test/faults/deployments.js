// The two ways to run several servers. `services(scope)` starts what one needs, and `newState` gives the variables
// that name an empty catalog and blob store there. `reversal` is how the wrong order of blob and row is brought to light.
import { join } from "node:path";
import { startPostgres } from "../support/postgres.js";
import { startProxy } from "../support/proxy.js";
import { startSwift } from "../support/swift.js";
import { TOKEN } from "./client.js";
import { launcher, outcomeOf, ServerProcess } from "./processes.js";

const SERVERS = 3;
const COMMON_FAULTS = ["kill one server", "kill all servers", "fill the disk", "stop uploads halfway"];

export const DEPLOYMENTS = {
  folder: {
    title: `${SERVERS} servers on one data folder`,
    faults: COMMON_FAULTS,
    // A kill would seldom fall in the moment that a rename takes.
    reversal: { faults: ["kill all servers"], gapMs: 200 },
    services: async () => ({}),
    newState: async (_services, disk) => ({ ROOKERY_DATA: join(disk.folder, "data") }),
  },
  remote: {
    title: `${SERVERS} servers on PostgreSQL and S3`,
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
export async function startCluster(scope, { main, disk, state, ledger }) {
  const home = { HOME: disk.folder, ROOKERY_HOME: disk.folder, TMPDIR: disk.folder };
  const launch = launcher(main, disk, { ...home, ...state, ROOKERY_ADMIN_TOKEN: TOKEN });
  const onDeath = (message) => ledger.complain("death", message);
  const servers = Array.from({ length: SERVERS }, (_, at) => new ServerProcess(`Server ${at + 1}`, launch, onDeath));
  scope.defer(() => Promise.all(servers.map((server) => server.kill())));
  await allFinished(servers.map((server) => server.start()));
  return { servers, admin: (args, signal) => outcomeOf(launch(["admin", ...args]), signal) };
}

/** Like `Promise.all`, but it lets all finish before it fails, so that nothing starts after the clean-up. */
export async function allFinished(promises) {
  await Promise.allSettled(promises);
  return Promise.all(promises);
}
