// npm run bench:build [-- PART...]
// Builds beside Turborepo and Wireit, on workers, and with many tasks that list one folder.
import { buildFiles } from "./build/files.js";
import { listSharedFolder } from "./build/listings.js";
import { buildMembers } from "./build/members.js";
import { buildOnWorkers } from "./build/workers.js";
import { runParts } from "./harness/measure.js";

await runParts({ files: buildFiles, members: buildMembers, workers: buildOnWorkers, listings: listSharedFolder });
