// Keeps what this build writes, as fixtures that every later release must open. Run it after `npm run build`, once for
// each new format. It leaves alone a fixture that exists: that of a released format must never be made again.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { create } from "tar";
import { openRepository } from "../dist/repository/index.js";
import { backUpState, startServer } from "../dist/server/index.js";
import { fillSampleHome } from "../test/support/sample-home.js";
import { fillSample, readSample, SAMPLE_ADMIN_TOKEN } from "../test/support/sample-state.js";

const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** A data folder and a backup, for test/server/formats.test.ts. */
async function keepServer(folder) {
  const data = join(folder, "data");
  await withServer(data, async (url) => {
    const token = await fillSample(url);
    writeFileSync(join(folder, "expected.json"), JSON.stringify({ token, facts: await readSample(url, token) }));
  });
  await backUpState({ data }, join(folder, "backup"));
  const { schema, format } = readJson(folder, "backup/manifest.json");
  await keep(`server/fixtures/schema-${schema}-backup-${format}.tgz`, folder, ["data", "backup", "expected.json"]);
}

/** A home and a project with its lock, for test/repository/formats.test.ts. */
async function keepClient(folder) {
  const [home, cwd] = [join(folder, "home"), join(folder, "project")];
  mkdirSync(cwd);
  await withServer(join(folder, "data"), async (url) => {
    // The cache is keyed by both the address and the token.
    const storages = [{ type: "local" }, { type: "server", url, token: SAMPLE_ADMIN_TOKEN }];
    writeFileSync(join(cwd, "rookery.config.json"), JSON.stringify({ storages }));
    const repository = await openRepository({ home, cwd });
    await fillSampleHome(repository, cwd, join(folder, "bundles")).finally(() => repository.close());
  });
  for (const passing of ["project/node_modules", "home/leases"]) rmSync(join(folder, passing), { recursive: true });
  const [format, { lockVersion }] = [readJson(home, "format-version"), readJson(cwd, "rookery.lock")];
  await keep(`repository/fixtures/home-${format}-lock-${lockVersion}.tgz`, folder, ["home", "project"]);
}

async function withServer(data, work) {
  const server = await startServer({ data, adminToken: SAMPLE_ADMIN_TOKEN });
  await work(server.url).finally(() => server.close());
}

async function keep(name, folder, parts) {
  const file = fileURLToPath(new URL(`../test/${name}`, import.meta.url));
  if (existsSync(file)) return console.log(`Left ${file} as it is`);
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (entry.isFile() && readFileSync(path).includes(basename(folder)))
      throw new Error(`${path} names its own folder`);
  }
  mkdirSync(dirname(file), { recursive: true });
  await create({ file, cwd: folder, gzip: true, portable: true }, parts);
  console.log(`Wrote ${file}`);
}

for (const keepPart of [keepServer, keepClient]) {
  const folder = mkdtempSync(join(tmpdir(), "rookery-format-"));
  await keepPart(folder).finally(() => rmSync(folder, { recursive: true, force: true }));
}
