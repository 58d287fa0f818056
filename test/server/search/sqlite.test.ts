import { temporaryFolder } from "../../support/bundles.js";
import { testSearch } from "./contract.js";

testSearch(() => ({ data: temporaryFolder() }));
