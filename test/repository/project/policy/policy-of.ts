import { join } from "node:path";
import { Manifest } from "../../../../bundle/manifest.js";
import { TrackedReads } from "../../../../configuration/reads.js";
import { readPolicy } from "../../../../repository/project/policy/read.js";
import { type Files, temporaryFolder } from "../../../support/bundles.js";

export const PNPM = "pnpm-workspace.yaml";
export const YARN = ".yarnrc.yml";
export const BUN = "bunfig.toml";

export interface Project {
  readonly json?: object;
  /** The user's files are in `home`. */
  readonly files?: Files;
  readonly env?: NodeJS.ProcessEnv;
}

export function policyOf({ json = {}, files, env }: Project) {
  const folder = temporaryFolder({ "package.json": json, ...files });
  const reads = new TrackedReads();
  const root = { path: ".", folder, name: undefined, manifest: Manifest.ofProject(json, { origin: "package.json" }) };
  return { policy: readPolicy(root, reads, { HOME: join(folder, "home"), PREFIX: folder, ...env }), reads, folder };
}
