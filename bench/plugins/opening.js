// Opens a locked set of 50 plugins and imports them, in a new process, beside importing them from npm's node_modules.
// Each plugin uses the host's API, a library that all share, and one of its own.
import { join } from "node:path";
import { hostLoader, openRepository } from "rookery";
import { alternate, measure, printComparison, writeFolder } from "../harness/measure.js";
import { serveManifests } from "../harness/memory-registry.js";
import { isolated } from "../harness/peers.js";

const ROUNDS = 51;
const NAMES = Array.from({ length: 50 }, (_, index) => `acme.plugin${index}`);
const version = "1.0.0";

const MANIFESTS = [
  { name: "acme.api", version },
  { name: "acme.shared", version },
  ...NAMES.flatMap((name) => [
    { name: `${name}-own`, version },
    {
      name,
      version,
      dependencies: { "acme.shared": "^1", [`${name}-own`]: "^1" },
      peerDependencies: { "acme.api": "^1" },
    },
  ]),
];

function codeOf({ dependencies, peerDependencies }) {
  const imports = Object.keys({ ...peerDependencies, ...dependencies }).map((name) => `require("${name}")`);
  return `module.exports = { uses: [${imports.join()}] };\n`;
}

/** `setUp` is not timed. `opening` defines `load`, which imports a plugin. */
const programOf = (setUp, opening) => `${setUp}
  const started = performance.now();
  ${opening}
  const loaded = [];
  for (const name of ${JSON.stringify(NAMES)}) loaded.push(await load(name));
  console.log(performance.now() - started);
  const { default: api } = await import("acme.api");
  if (loaded.some((plugin) => plugin.default.uses[0] !== api)) throw new Error("A plugin has another API");`;

export async function openSet(folder) {
  const registry = await serveManifests(MANIFESTS, codeOf);
  const env = isolated(folder, registry.url);
  const options = { home: env.ROOKERY_HOME, storages: [{ type: "server", url: registry.url }] };
  const start = `
    const { hostLoader, openRepository } = await import(${JSON.stringify(import.meta.resolve("rookery"))});
    const repository = await openRepository(${JSON.stringify(options)});`;
  const opening = `
    const plugins = await repository.plugins({ lock: "plugins.lock", parent: hostLoader(import.meta.url, ["acme.api"]) });
    const load = (name) => plugins.import(name);`;
  const plain = writeFolder(join(folder, "plain"), {
    "package.json": "{}",
    "host.mjs": programOf("", "const load = (name) => import(name);"),
  });
  const host = writeFolder(join(folder, "host"), {
    "package.json": "{}",
    "host.mjs": programOf(start, opening),
    "whole.mjs": programOf("", start + opening),
  });
  try {
    await measure(["npm", "install", "acme.api", ...NAMES], { cwd: plain, env });
    await measure(["npm", "install", "acme.api"], { cwd: host, env });
    const repository = await openRepository({ ...options, cwd: host });
    await (await repository.plugins({ lock: "plugins.lock", parent: hostLoader(host, ["acme.api"]) })).add(NAMES);
    await repository.close();
  } finally {
    // From here on, a request would fail.
    registry.close();
  }

  const timed = (cwd, program) => async () => {
    const { mib, stdout } = await measure([process.execPath, program], { cwd, env });
    return { mib, ms: Number(stdout) };
  };
  const contenders = {
    node_modules: timed(plain, "host.mjs"),
    "a locked set": timed(host, "host.mjs"),
    "and importing Rookery": timed(host, "whole.mjs"),
  };
  await alternate(contenders, 1);
  printComparison(`Opening and importing ${NAMES.length} plugins`, await alternate(contenders, ROUNDS));
}
