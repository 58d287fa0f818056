// npm run bench:plugins [-- PART...]
import { runParts } from "./harness/measure.js";
import { openSet } from "./plugins/opening.js";
import { updateUnderLoad } from "./plugins/updates.js";

await runParts({ opening: openSet, updates: updateUnderLoad });
