import { condaPrefix } from "../test/support/conda.js";
import { installPgBouncer } from "../test/support/pgbouncer.js";
import { installPostgres } from "../test/support/postgres.js";
import { installSwift } from "../test/support/swift-packages.js";

installPostgres();
installPgBouncer();
installSwift();
// For changesets, which needs a newer Node, and for the completions.
for (const [name, version] of Object.entries({ nodejs: 22, zsh: 5, fish: 4 })) condaPrefix(name, version);
