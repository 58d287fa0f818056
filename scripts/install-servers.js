import { installPostgres } from "../test/support/postgres.js";
import { installSwift } from "../test/support/swift-packages.js";

installPostgres();
installSwift();
