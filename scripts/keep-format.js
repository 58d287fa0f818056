// Keeps a data folder and a backup as this build writes them, for test/server/formats.test.ts. Run it after
// `npm run build`, once for each new schema or backup format. The file of a released one must never be made again.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { create } from "tar";
import { backUpState, startServer } from "../dist/server/index.js";
import { fillSample, readSample, SAMPLE_ADMIN_TOKEN } from "../test/support/sample-state.js";

const folder = mkdtempSync(join(tmpdir(), "rookery-format-"));
const [data, backup] = [join(folder, "data"), join(folder, "backup")];
try {
  const server = await startServer({ data, adminToken: SAMPLE_ADMIN_TOKEN });
  try {
    const token = await fillSample(server.url);
    writeFileSync(join(folder, "expected.json"), JSON.stringify({ token, facts: await readSample(server.url, token) }));
  } finally {
    await server.close();
  }
  await backUpState({ data }, backup);
  const { schema, format } = JSON.parse(readFileSync(join(backup, "manifest.json"), "utf8"));
  const file = fileURLToPath(new URL(`../test/server/fixtures/schema-${schema}-backup-${format}.tgz`, import.meta.url));
  await create({ file, cwd: folder, gzip: true, portable: true }, ["data", "backup", "expected.json"]);
  console.log(`Wrote ${file}`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
