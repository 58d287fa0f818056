// npm run bench:resolve
// How the search grows with the graph. bench:install resolves real packages beside other clients.
import { fileURLToPath } from "node:url";
import { alternate, measure, printComparison, printMachine } from "./harness/measure.js";

const SHAPES = [
  "layers",
  "private chain",
  "public chain",
  "lockstep",
  "unmet peers, a scope each",
  "unmet peers in one scope",
  "unmet peers in a chain",
];

printMachine();
const script = fileURLToPath(new URL("resolve-graph.js", import.meta.url));
for (const shape of SHAPES) {
  const ofSize = (size) => async () => {
    const { mib, stdout } = await measure([process.execPath, script, shape, String(size)]);
    return { mib, ms: Number(stdout) };
  };
  printComparison(`The search alone: ${shape}`, await alternate({ 1000: ofSize(1000), 10_000: ofSize(10_000) }, 3));
}
