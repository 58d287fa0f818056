import type { Files } from "../../../support/bundles.js";
import { type Bundles, workspaceWith } from "../support.js";

export const peer = (peerDependencies: Record<string, string>) => ({ peerDependencies });

/** A workspace that was locked over `before`, in a registry that has since got `after`. Objects become JSON files. */
export async function behind(before: Bundles, after: Bundles, files: Record<string, object | string>) {
  const texts = Object.entries(files).map(([path, file]) => [
    path,
    typeof file === "string" ? file : JSON.stringify(file),
  ]);
  const project = await workspaceWith(before, Object.fromEntries(texts) as Files);
  await project.repository.install({ lockfileOnly: true });
  project.registry.publish(after);
  const locked = () => Object.values(project.lock().nodes).flatMap(({ id, integrity }) => (integrity ? id : []));
  return { ...project, locked };
}
