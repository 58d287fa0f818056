// The entry point of a worker process. Node ends it at once if the primary is gone.
import cluster from "node:cluster";
import type { Instance } from "../instance.js";
import { describeError, serverLog, standardError } from "../log.js";
import { Metrics } from "../metrics.js";
import { openInstance } from "../single-process.js";
import { clusterChannel, type PrimaryCalls, type WorkerCalls } from "./protocol.js";

const { worker } = cluster;
if (!worker) throw new Error("Only a Rookery server can start this program");

let opening: Promise<Instance> | undefined;
let closing: Promise<void> | undefined;

const primary = clusterChannel<PrimaryCalls>(worker);
const metrics = new Metrics(() => primary.call("allFigures"));
const destination = standardError();
primary.serve({
  async open(settings) {
    if (closing) return;
    const log = serverLog(settings, destination);
    const onError = (error: unknown): void => primary.notify("reportError", describeError(error));
    await (opening = openInstance(settings, { log, onError, metrics }));
  },
  listen: async (port) => (await instance()).listen(port),
  admitAdministrator: async () => (await instance()).admitAdministrator(),
  reload: async (settings) => (await instance()).reload(settings, serverLog(settings, destination)),
  figures: () => metrics.figures(),
  close,
} satisfies WorkerCalls);

function instance(): Promise<Instance> {
  return opening && !closing ? opening : Promise.reject(new Error("The worker was told to stop"));
}

function close(): Promise<void> {
  async function drain(): Promise<void> {
    // A failure to open has already reached the primary, as the reply to `open`.
    const opened = await opening?.catch(() => undefined);
    await opened?.close();
  }
  return (closing ??= drain().finally(() => worker?.disconnect()));
}

// A terminal or a supervisor signals every process of the group, not the primary alone.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => void close());
// The primary reads the settings again, and passes them on.
process.on("SIGHUP", () => undefined);
primary.notify("ready");
