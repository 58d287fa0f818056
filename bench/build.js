// npm run bench:build [-- PART...]
// Builds beside Turborepo and Wireit, on workers, and with many tasks that list one folder.
import { buildFiles } from "./build/files.js";
import { listSharedFolder } from "./build/listings.js";
import { buildMembers } from "./build/members.js";
import { buildOnWorkers } from "./build/workers.js";
import { inTemporaryFolder, printMachine } from "./harness/measure.js";

const PARTS = { files: buildFiles, members: buildMembers, workers: buildOnWorkers, listings: listSharedFolder };

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) throw new Error(`There is no part ${unknown}. The parts are ${Object.keys(PARTS).join(", ")}`);

printMachine();
for (const name of asked.length > 0 ? asked : Object.keys(PARTS)) await inTemporaryFolder(PARTS[name]);
