import { installSwift } from "../test/support/swift-packages.js";

installSwift();
