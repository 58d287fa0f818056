import { condaPrefix } from "../test/support/conda.js";
import { installPgBouncer } from "../test/support/pgbouncer.js";
import { installPostgres } from "../test/support/postgres.js";
import { installSeaweedFs } from "../test/support/seaweedfs.js";
import { installSwift } from "../test/support/swift-packages.js";
import { installValkey } from "../test/support/valkey.js";

installPostgres();
installPgBouncer();
installSwift();
installSeaweedFs();
installValkey();
// For changesets, which needs a newer Node, the completions and the compose file.
for (const [name, version] of Object.entries({ nodejs: 22, zsh: 5, fish: 4, "docker-compose": 5 }))
  condaPrefix(name, version);
