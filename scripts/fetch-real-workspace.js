import { fetchLockedTarballs, REAL_PLUGINS, REAL_WORKSPACE, WORKING_DAY } from "../test/support/locked-tarballs.js";

for (const folder of [REAL_WORKSPACE, WORKING_DAY, REAL_PLUGINS]) fetchLockedTarballs(folder);
