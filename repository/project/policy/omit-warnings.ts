import type { Workspace } from "../workspace/workspace.js";
import type { Policy } from "./policy.js";

/** A warning for each kind of dependency that is installed although `NODE_ENV` or a setting asks to leave it out. */
export function omitWarnings({ policy, members }: Workspace, given: Policy["omit"] | undefined): string[] {
  // An empty list asks for everything.
  if (given?.length === 0) return [];
  const warnings = policy.omit
    .filter((kind) => given?.includes(kind) === false)
    .map((kind) => `${kind} dependencies are installed, since --omit takes the place of the settings and NODE_ENV`);
  const hasDev = (): boolean =>
    members.some(({ manifest }) =>
      manifest.dependencies.some(({ kinds }) => kinds.includes("dev") && !kinds.includes("runtime")),
    );
  if (policy.ignoresNodeEnv && !given?.includes("dev") && hasDev()) {
    warnings.push(
      "NODE_ENV=production is ignored, and devDependencies are installed; choose with --omit dev, or include=dev in .npmrc",
    );
  }
  return warnings;
}
