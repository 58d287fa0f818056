// Runs in a build's worker threads.
import type { ThreadJobContext } from "../../../concurrency/thread-worker.js";
import { type LoadNeeds, meetLoadNeeds } from "../code/load-needs.js";
import { startCapturing } from "../output/capture.js";
import type { HostSide, WorkerEntry } from "./protocol.js";
import { loadInnerTask, withRemoteContext } from "./remote-context.js";

export async function runItem(
  { entry, item, needs }: { entry: WorkerEntry; item: unknown; needs: LoadNeeds },
  { host, signal }: ThreadJobContext<HostSide>,
): Promise<unknown> {
  await meetLoadNeeds(needs);
  const env = (name: string): string | undefined => {
    host.notify("noteEnv", name);
    return process.env[name];
  };
  return withRemoteContext(host, { env, signal }, async (context) => (await loadInnerTask(entry))(item, context));
}

startCapturing();
