import { temporaryFolder } from "../../support/bundles.js";
import { testIncidents } from "./contract.js";

testIncidents(() => ({ data: temporaryFolder() }));
