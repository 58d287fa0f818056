// The dependencies of each folder, as its entry states them.
//
// npm replaces whatever does not meet the specs that it reads. For a bundle it reads them from the lock, so there the
// entry is made to fit what is locked. For a project it reads package.json, so there a misfit can only be reported.
import { posix } from "node:path";
import { isPeer } from "../../../bundle/dependency.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { NPM_FIELDS } from "../../../bundle/manifest-specs.js";
import { specsIn } from "../../../bundle/npm-dependencies.js";
import { withoutLogins } from "../../fetch/git-clone.js";
import { sortedRecord } from "../lock/lock.js";
import type { Member } from "../workspace/member.js";
import { isInside } from "../workspace/path-spec.js";
import type { Workspace } from "../workspace/workspace.js";
import type { NpmGraph } from "./graph.js";
import type { ExportNotes } from "./notes.js";
import type { NpmOverrides } from "./overrides.js";
import { accepts, isNpmSpec, npmEdgesOf, type SpecTarget, versionOf } from "./specs.js";
import type { NpmFolder, NpmTree } from "./tree.js";

const ADJUSTED =
  "these are locked otherwise than their bundles ask, by an override, an extension or an unmet peer. " +
  "The lock tells npm so, which holds until npm updates the bundle; `overrides` would keep it";

export interface EdgeContext {
  readonly workspace: Workspace;
  readonly graph: NpmGraph;
  readonly tree: NpmTree;
  readonly overrides: NpmOverrides;
  readonly notes: ExportNotes;
}

/** The dependency fields of a folder's entry. */
export function dependencyFieldsOf(folder: NpmFolder, context: EdgeContext): JsonObject {
  const fields = new DependencyFields(folder);
  const project = folder.node?.project;
  if (project) checkProject(folder, project, context);
  else fitBundle(folder, fields, context);
  return fields.toJson();
}

function fitBundle(folder: NpmFolder, fields: DependencyFields, context: EdgeContext): void {
  const { tree, overrides, notes, workspace } = context;
  const { path, manifest, node } = folder;
  const declared = npmEdgesOf(manifest);
  const source = node?.locator?.type === "file" ? posix.dirname(node.locator.path) : path;
  for (const slot of new Set([...declared.keys(), ...(node?.dependencies.keys() ?? [])])) {
    const [entry, locked, found] = [declared.get(slot), node?.dependencies.get(slot), tree.find(path, slot)];
    const note = (remark = ADJUSTED): void => notes.warnings.add(remark, `${slot} of ${manifest.id.toString()}`);
    if (!found) {
      // npm would add it, and `npm ci` would then call the lock incomplete.
      if (entry?.need === "if-present") continue;
      fields.remove(slot);
      if (entry?.need === "required" && node) note();
      continue;
    }
    const target = targetIn(found.folder);
    const version = versionOf(target) ?? "*";
    const fits = (spec: string): boolean => accepts(slot, spec, target, { root: workspace.folder, path: source });
    const privateField =
      locked?.dependency.need === "required" && !node?.locked.when?.[slot] ? "dependencies" : "optionalDependencies";
    const isOwnCopy = found.path === posix.join(path, "node_modules", slot);
    if (!entry || !isNpmSpec(slot, entry.spec)) {
      fields.set(
        privateField,
        slot,
        target.id.packageName === slot || target.project ? version : `npm:${target.id.toString()}`,
      );
      note();
    } else if (isPeer(entry) && (isOwnCopy || (locked && !tree.needed.has(found.folder)))) {
      // npm refuses a peer in the bundle's own node_modules, and keeps no copy for an optional one.
      fields.set(privateField, slot, entry.spec);
    }
    const specs = [...(entry ? [entry.spec] : []), ...overrides.specsFor(slot)];
    if (specs.every(fits)) continue;
    fields.accepted.set(slot, version);
    if (specs.some(fits) || !node) continue;
    note(locked ? ADJUSTED : "in npm's tree, these optional dependencies find another's copy outside their range");
  }
}

function checkProject({ path, manifest, node }: NpmFolder, project: Member, context: EdgeContext): void {
  const { workspace, graph, tree, overrides, notes } = context;
  const declared = npmEdgesOf(manifest);
  const subjectOf = (slot: string): string => `${slot} of ${workspace.labelOf(project)}`;
  if (!isInside(path) && !workspace.at(path)) return;
  for (const [slot, entry] of declared) {
    if (node === graph.root && graph.workspaces.has(slot)) continue;
    const found = tree.find(path, slot);
    const spec = overrides.specFor(entry, manifest);
    if (!found) {
      if (entry.need === "if-present") continue;
      const advice = workspace.at(path) ? "install or remove them" : "make their folder a member of the workspace";
      notes.obstacles.add(`npm would add these, which are declared and not locked, so ${advice}`, subjectOf(slot));
    } else if (!accepts(slot, spec, targetIn(found.folder), { root: workspace.folder, path })) {
      const subject = `${subjectOf(slot)} (${withoutLogins(spec)}, and gets ${found.folder.manifest.id.toString()})`;
      const remark = "what npm finds does not meet these specs, so change them, or the overrides that npm reads";
      if (withoutLogins(spec) === spec) notes.obstacles.add(remark, subject);
      else notes.obstacles.add("the lock holds no login, so move that of these to .npmrc", subjectOf(slot));
    } else if (node?.dependencies.has(slot) && !tree.needed.has(found.folder)) {
      const remark = "npm keeps no copy for a member's optional peer, so add these to devDependencies too";
      notes.warnings.add(remark, `${subjectOf(slot)} (${found.folder.manifest.id.toString()})`);
    }
  }
  for (const slot of node?.dependencies.keys() ?? []) {
    if (declared.has(slot)) continue;
    notes.warnings.add("npm installs these only once one of its own fields declares them", subjectOf(slot));
  }
}

function targetIn({ node, manifest }: NpmFolder): SpecTarget {
  return node ?? manifest;
}

class DependencyFields {
  /** npm's `acceptDependencies`: a version that will do beside those of the spec, and of any override. */
  readonly accepted: Map<string, string>;
  readonly #specs: ReadonlyMap<string, Map<string, string>>;
  readonly #peerTraits: Map<string, unknown>;

  constructor({ manifest: { json, isProject } }: NpmFolder) {
    const names = NPM_FIELDS.filter((field) => isProject || field !== "devDependencies");
    this.#specs = new Map(names.map((field) => [field, specsIn(json[field])]));
    this.#peerTraits = new Map(
      isJsonObject(json.peerDependenciesMeta) ? Object.entries(json.peerDependenciesMeta) : [],
    );
    this.accepted = specsIn(json.acceptDependencies);
  }

  set(field: string, slot: string, spec: string): void {
    this.remove(slot);
    this.#specs.get(field)?.set(slot, spec);
  }

  remove(slot: string): void {
    for (const map of [...this.#specs.values(), this.#peerTraits]) map.delete(slot);
  }

  toJson(): JsonObject {
    const shown = (specs: ReadonlyMap<string, string>): Map<string, unknown> =>
      new Map(Array.from(specs, ([slot, spec]) => [slot, withoutLogins(spec)]));
    const fields = new Map(Array.from(this.#specs, ([field, specs]) => [field, shown(specs)]));
    fields.set("peerDependenciesMeta", this.#peerTraits).set("acceptDependencies", this.accepted);
    return Object.fromEntries(
      [...fields].flatMap(([field, map]) => (map.size > 0 ? [[field, sortedRecord(map)]] : [])),
    );
  }
}
