import { temporaryFolder } from "../../support/bundles.js";
import { testUpstreamCache } from "./cache-contract.js";

testUpstreamCache(() => ({ data: temporaryFolder() }));
