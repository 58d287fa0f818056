import { type AdvisoryList, serveAdvisories } from "../../../support/advisories.js";
import type { Files } from "../../../support/bundles.js";
import { type Bundles, workspaceWith } from "../support.js";

export const needs = (dependencies: Record<string, string>) => ({ dependencies });

interface Story {
  /** What there was when the project was locked. */
  readonly locked: Bundles;
  readonly later?: Bundles;
  readonly advisories: AdvisoryList;
  readonly manifest: Record<string, unknown>;
  readonly files?: Files;
}

/** A project that was locked before the advisories, and the later versions, were published. */
export async function auditedProject({ locked, later = {}, advisories, manifest, files }: Story) {
  const project = await workspaceWith(locked, { "package.json": { name: "app", ...manifest }, ...files });
  await project.repository.install({ lockfileOnly: true });
  project.registry.publish(later);
  const questions = serveAdvisories(project.registry, advisories);
  const versions = () =>
    [...new Set(Object.values(project.lock().nodes).flatMap(({ id, integrity }) => (integrity ? id : [])))].sort();
  return { ...project, questions, versions };
}

export function idsOf(bundles: readonly { name: string; version: string }[]): string[] {
  return bundles.map(({ name, version }) => `${name}@${version}`);
}
