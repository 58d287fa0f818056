import { installPgBouncer } from "../test/support/pgbouncer.js";
import { installPostgres } from "../test/support/postgres.js";
import { installSwift } from "../test/support/swift-packages.js";

installPostgres();
installPgBouncer();
installSwift();
