// npm run bench:resolve -- [REGISTRY_URL [PACKAGE_JSON]]
// A cold resolve beside npm, pnpm and Bun, if a registry is given: from that, and through a distant server of ours
// that caches it. Then how the search grows with the graph.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import semver from "semver";
import { startDistantProxy } from "./harness/distant-proxy.js";
import { alternate, inTemporaryFolder, measure, printComparison, printMachine } from "./harness/measure.js";
import { isolated, peer, ROOKERY } from "./harness/peers.js";
import { serve } from "./scale/server.js";

const ROUNDS = 5;
const ROUND_TRIPS_MS = [50, 100];
const SHAPES = [
  "layers",
  "private chain",
  "public chain",
  "lockstep",
  "unmet peers, a scope each",
  "unmet peers in one scope",
  "unmet peers in a chain",
];
const DEFAULT_PROJECT = {
  dependencies: { eslint: "^9", express: "^5", typescript: "^5", "typescript-eslint": "^8", webpack: "^5" },
};

const [registry, manifestPath] = process.argv.slice(2);
printMachine();
if (registry) {
  const project = manifestPath ? JSON.parse(readFileSync(manifestPath, "utf8")) : DEFAULT_PROJECT;
  printComparison("A cold resolve, from start to exit", await alternate(clientsOf(registry, project), ROUNDS));
  for (const roundTripMs of ROUND_TRIPS_MS) await compareThroughServer(project, roundTripMs);
} else console.log("No registry was given, so the comparisons with other clients are skipped.");
await compareSizes();

function compareThroughServer(project, roundTripMs) {
  return inTemporaryFolder(async (data) => {
    const server = await serve({ data, flags: ["--upstream", registry, "--upstream-ttl", "1d"] });
    const proxy = await startDistantProxy(new URL(server.url).port, roundTripMs);
    try {
      const clients = clientsOf(proxy.url, project);
      // Each client asks for names of its own, so each has to warm the server's cache.
      await alternate(clients, 1);
      const title = `A cold resolve through our server, at ${roundTripMs} ms a round trip`;
      printComparison(title, await alternate(clients, ROUNDS));
    } finally {
      await proxy.close();
      await server.stop();
    }
  });
}

function clientsOf(registry, project) {
  /** `idsIn` reads each `name@version` from what the client printed or wrote. */
  const client = (command, idsIn) => () =>
    inTemporaryFolder(async (cwd) => {
      writeFileSync(join(cwd, "package.json"), JSON.stringify(project));
      const run = await measure(command, { cwd, env: isolated(join(cwd, ".home"), registry) });
      const ids = new Set(idsIn((file) => readFileSync(join(cwd, file), "utf8"), run.stdout));
      for (const [name, range] of Object.entries(project.dependencies ?? {})) {
        const isMet = (id) => id.startsWith(`${name}@`) && semver.satisfies(id.slice(name.length + 1), range);
        assert.ok([...ids].some(isMet), `${command.join(" ")} did not resolve ${name}@${range}`);
      }
      return { ...run, columns: { packages: ids.size } };
    });
  const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, id]) => id);

  return {
    rookery: client([process.execPath, ROOKERY, "resolve", "--json", "--server", registry], (_, stdout) => {
      const { root, nodes, omitted = [] } = JSON.parse(stdout);
      // The other clients list the packages for other platforms too.
      const elsewhere = omitted.map(({ name, range }) => `${name}@${range}`);
      return [...Object.entries(nodes).flatMap(([key, { id }]) => (key === root ? [] : id)), ...elsewhere];
    }),
    pnpm: client([peer("pnpm"), "install", "--lockfile-only", "--no-frozen-lockfile"], (read) =>
      matches(read("pnpm-lock.yaml"), /^ {2}'?(@?[^@\s]+@[^'(:]+)'?:\n {4}resolution/gm),
    ),
    npm: client(["npm", "install", "--package-lock-only", "--ignore-scripts"], (read) =>
      Object.entries(JSON.parse(read("package-lock.json")).packages)
        .filter(([path]) => path !== "")
        .map(([path, { version }]) => `${path.split("node_modules/").at(-1)}@${version}`),
    ),
    bun: client([peer("bun"), "install", "--lockfile-only", "--registry", registry], (read) =>
      matches(read("bun.lock"), /^ {4}"[^"]+": \["([^"]+)"/gm),
    ),
  };
}

async function compareSizes() {
  const script = fileURLToPath(new URL("resolve-graph.js", import.meta.url));
  for (const shape of SHAPES) {
    const ofSize = (size) => async () => {
      const { mib, stdout } = await measure([process.execPath, script, shape, String(size)]);
      return { mib, ms: Number(stdout) };
    };
    printComparison(`The search alone: ${shape}`, await alternate({ 1000: ofSize(1000), 10_000: ofSize(10_000) }, 3));
  }
}
