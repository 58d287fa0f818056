import { fetchLockedTarballs, REAL_WORKSPACE, WORKING_DAY } from "../test/support/locked-tarballs.js";

for (const folder of [REAL_WORKSPACE, WORKING_DAY]) fetchLockedTarballs(folder);
