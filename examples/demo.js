// Starts a server, publishes express with its whole tree and a bundle that uses it, then resolves and runs that bundle.
// Usage: node examples/demo.js [PATH_OF_AN_INSTALLED_ROOKERY_COMMAND]
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const checkout = fileURLToPath(new URL("..", import.meta.url));
const [command, ...leading] = process.argv[2]
  ? [process.argv[2]]
  : [process.execPath, join(checkout, "dist/cli/main.js")];
const scratch = mkdtempSync(join(tmpdir(), "rookery-demo-"));
const token = randomBytes(24).toString("hex");
const env = { ...process.env, ROOKERY_HOME: join(scratch, "home"), ROOKERY_ADMIN_TOKEN: token, ROOKERY_TOKEN: token };

// An interrupt stops the commands and so fails the demo, which then cleans up like any other failure.
const stop = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());

const server = start(["serve", "--port", "0", "--data", join(scratch, "data"), "--log-level", "warn"], {
  stdout: "pipe",
});
try {
  const url = await urlOf(server);
  const hello = join(checkout, "examples/hello");
  const tree = installedDependenciesOf(hello);
  const shown = `publish [express and its tree: ${tree.length} folders] examples/hello --server ${url}`;
  await rookery(["publish", ...tree, hello, "--ignore-scripts", "--server", url], shown);
  await rookery(["resolve", "acme.hello-v1.0", "--server", url]);
  await rookery(["run", "acme.hello", "--server", url, "--", "world"]);
} catch (error) {
  console.error(`The demo failed: ${error.message}`);
  process.exitCode = 1;
} finally {
  stop.abort();
  await server.ended;
  rmSync(scratch, { recursive: true, force: true });
}

function start(args, { shown = args.join(" "), stdout = "inherit" }) {
  console.log(`\n$ rookery ${shown}`);
  const stdio = ["ignore", stdout, "inherit"];
  const child = spawn(command, [...leading, ...args], { cwd: scratch, env, stdio, signal: stop.signal });
  child.on("error", (error) => stop.signal.aborted || console.error(error.message));
  return { stdout: child.stdout, ended: new Promise((resolve) => child.on("close", resolve)) };
}

async function rookery(args, shown) {
  if ((await start(args, { shown }).ended) !== 0) throw new Error(`rookery ${args[0]} did not succeed`);
}

async function urlOf({ stdout, ended }) {
  const [line = ""] = await Promise.race([once(createInterface(stdout), "line"), ended.then(() => [])]);
  const [url] = /http:\/\/\S+/.exec(line) ?? [];
  if (!url) throw new Error("the server did not start");
  console.log(line);
  return url;
}

/** The folders of all that a package needs, as Node finds them. A name may come in several versions. */
function installedDependenciesOf(root) {
  const byId = new Map();
  const folders = new Set([root]);
  for (const folder of folders) {
    const manifestPath = join(folder, "package.json");
    const { name, version, dependencies = {} } = JSON.parse(readFileSync(manifestPath, "utf8"));
    if (folder !== root) byId.set(`${name}@${version}`, folder);
    for (const dependency of Object.keys(dependencies)) {
      const places = createRequire(manifestPath).resolve.paths(dependency);
      folders.add(places.map((place) => join(place, dependency)).find(existsSync));
    }
  }
  return [...byId.values()];
}
