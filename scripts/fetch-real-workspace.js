import { fetchLockedTarballs, REAL_WORKSPACE } from "../test/support/locked-tarballs.js";

fetchLockedTarballs(REAL_WORKSPACE);
