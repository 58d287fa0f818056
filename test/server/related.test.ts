import { temporaryFolder } from "../support/bundles.js";
import { testRelated } from "./related-contract.js";

testRelated(() => ({ data: temporaryFolder() }));
