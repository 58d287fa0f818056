import { expect, test } from "vitest";
import { startCluster } from "../support/cluster.js";

interface TraceEvent {
  name: string;
  cat?: string;
  tid: number;
  args?: { name?: string };
}

test("a worker with one job has one lane in the profile, however many tasks wait for it", async () => {
  const cluster = await startCluster(
    { "tasks.js": "export const same = { movable: true, run: (n) => n };" },
    { "rookery.build.mjs": `export default (build) => [1, 2, 3].map((n) => build.run("acme.tasks#same", n));` },
  );
  const worker = await cluster.startWorker(1);
  expect(await cluster.build(["--profile", "trace.json"])).toMatchObject({ status: 0 });
  const { traceEvents } = JSON.parse(cluster.read("trace.json")) as { traceEvents: TraceEvent[] };
  const laneOf = ({ tid }: TraceEvent) =>
    traceEvents.find((event) => event.name === "thread_name" && event.tid === tid)?.args?.name;
  expect(traceEvents.filter(({ cat }) => cat === "worker").map(laneOf)).toEqual(
    Array(3).fill(`worker ${worker.name} 1`),
  );
});
