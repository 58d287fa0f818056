import { installPeers } from "../bench/harness/peers.js";

installPeers();
