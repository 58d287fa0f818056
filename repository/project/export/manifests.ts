// Puts the members' manifests into npm's terms, in such a way that Rookery still reads them as before.
import picomatch from "picomatch";
import { type DeclaredDependency, isPeer } from "../../../bundle/dependency.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { Limits } from "../../../bundle/limits.js";
import { NPM_FIELDS, type WrittenSpec, writtenSpecsIn } from "../../../bundle/manifest-specs.js";
import { mergeOverrides } from "../../../configuration/override-merge.js";
import { readPnpmWorkspace } from "../../../configuration/workspace-root.js";
import { type OverrideRules, slotOverriddenBy } from "../../../resolver/model/overrides.js";
import { publishedSpec } from "../../publishing/published-specs.js";
import { ManifestFile } from "../edit/manifest-file.js";
import type { Lock } from "../lock/lock.js";
import { patchFileIn, targetOf } from "../workspace/declared.js";
import type { Member } from "../workspace/member.js";
import { readSpec } from "../workspace/spec.js";
import type { Workspace } from "../workspace/workspace.js";
import type { NpmGraph, NpmNode } from "./graph.js";
import type { ExportNotes } from "./notes.js";
import { inNpmTerms, NpmOverrides } from "./overrides.js";
import { accepts, exactSpecOf, isForDevelopment, isNpmSpec, npmEdgesOf, versionOf } from "./specs.js";

const HELD_BY_THE_LOCK = "npm's `overrides` cannot say these, so they hold only until npm updates what they are about";

/** Edits in memory. Nothing is saved. */
export class ManifestRewriter {
  readonly #files = new Map<Member, ManifestFile>();
  /** Whether a `workspace:` spec has become a plain range or a path. */
  #hasPlainLinks = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly graph: NpmGraph,
    private readonly notes: ExportNotes,
  ) {}

  /** The file of each member, changed or not. */
  async rewrite(lock: Lock, limits: Limits): Promise<ReadonlyMap<Member, ManifestFile>> {
    const { workspace, graph } = this;
    const projects = graph.nodes.flatMap((node) =>
      node.project && workspace.at(node.project.path) ? { node, member: node.project } : [],
    );
    for (const { member } of projects) this.#files.set(member, await ManifestFile.of(member.manifest, limits));
    this.#listMembers();
    for (const { node, member } of projects) this.#rewriteProtocols(node, member);
    // Rookery links by such specs only under npm's rule.
    if (this.#hasPlainLinks && workspace.policy.linkMembers !== "deep") {
      for (const { node, member } of projects) this.#keepFromMembers(node, member);
      this.#edit(workspace.root, (file) => file.withValue(["rookery"], "linkMembers", "deep"));
    }
    this.#carryOverrides(mergeOverrides(...(lock.overrides ?? [])));
    const overrides = new NpmOverrides(this.#fileOf(workspace.root).manifest);
    for (const { node, member } of projects) this.#askForLocked(node, member, overrides);
    return this.#files;
  }

  /** npm reads neither pnpm's file nor the `workspaces` of a member. */
  #listMembers(): void {
    const { root, members, folder, reads } = this.workspace;
    const { workspaces } = root.manifest.json;
    const listed = patternsIn(isJsonObject(workspaces) ? workspaces.packages : workspaces);
    const patterns = patternsIn(readPnpmWorkspace(folder, reads)?.packages ?? listed).filter((each) => each !== ".");
    // To npm, a pattern takes back an exclusion that comes before it.
    const [included, excluded] = [patterns.filter((each) => !isExclusion(each)), patterns.filter(isExclusion)];
    const isMatched = picomatch(included.map((pattern) => pattern.replace(/^\/+|\/+$/g, "")));
    const nested = members.slice(1).flatMap(({ path, linkedBy }) => (linkedBy || isMatched(path) ? [] : path));
    const wanted = [...included, ...excluded, ...nested];
    if (wanted.toSorted().join() === listed.toSorted().join() || this.graph.workspaces.size === 0) return;

    this.notes.rewrites.add("npm finds members only by `workspaces` in the root's package.json", wanted.join(" "));
    const [parents, key] = isJsonObject(workspaces) ? [["workspaces"], "packages"] : [[], "workspaces"];
    this.#edit(root, (file) =>
      wanted.reduce((edited, pattern) => edited.withItem(parents, key, pattern), file.without(parents, key)),
    );
  }

  #rewriteProtocols(node: NpmNode, member: Member): void {
    for (const written of npmSpecsIn(this.#fileOf(member))) {
      const { field, slot, spec } = written;
      const protocol = isNpmSpec(slot, spec) ? undefined : /\b(?:workspace|catalog|patch|link|portal|npm):/.exec(spec);
      const plain = protocol && this.#plainSpecOf(written, node.dependencies.get(slot)?.node, member);
      if (!protocol || !plain) continue;
      this.notes.rewrites.add(`npm does not read these ${protocol[0]} specs`, this.#subjectOf(member, slot));
      this.#edit(member, (file) => file.withValue([field], slot, plain));
    }
  }

  #plainSpecOf(written: WrittenSpec, locked: NpmNode | undefined, member: Member): string | undefined {
    const { workspace } = this;
    const { slot } = written;
    const target = targetOf(slot, written.spec, workspace.policy, { ...member, origin: member.manifest.origin });
    const patch = patchFileIn({ slot, spec: target.spec });
    if (patch !== undefined && locked) {
      this.#edit(workspace.root, (file) => file.withValue(["rookery", "patches"], locked.id.toString(), patch));
    }
    const [range] = target.ranges;
    if (range) return target.name === slot ? range.text : `npm:${target.name}@${range.text}`;
    if (isNpmSpec(slot, target.spec)) return target.spec;
    const spec = readSpec(slot, target.spec);
    if (spec?.type === "path") return `file:${spec.path}`;
    this.#hasPlainLinks = true;
    // A range finds a member only under its own name, and by its version.
    const named = this.graph.workspaces.get(slot);
    const isByRange = named && named === (locked ?? named) && named.project?.name === slot && versionOf(named);
    if (!isByRange) return locked && exactSpecOf(slot, locked, member.path);
    return publishedSpec(written, member, workspace).spec;
  }

  /** Once a plain range means a member, one that did not must say so. */
  #keepFromMembers(node: NpmNode, member: Member): void {
    for (const { field, slot, spec } of npmSpecsIn(this.#fileOf(member))) {
      const read = readSpec(slot, spec);
      const isFromStorage = node.dependencies.get(slot)?.node.locator?.type === "storage";
      if (read?.type !== "range" || read.isAlias || !isFromStorage || !this.graph.workspaces.has(slot)) continue;
      this.#edit(member, (file) => file.withValue([field], slot, `npm:${slot}@${read.range.text}`));
    }
  }

  #carryOverrides(inForce: OverrideRules): void {
    const { root } = this.workspace;
    const { manifest } = this.#fileOf(root);
    const present = new NpmOverrides(manifest).rules;
    const leaveOut = (key: string): void => this.notes.warnings.add(HELD_BY_THE_LOCK, key);
    const carried = new NpmOverrides(manifest, inNpmTerms(inForce, leaveOut));
    // npm allows the root no exception from an override.
    const isExcepted = (slot: string): boolean => {
      const [entry, locked] = [npmEdgesOf(manifest).get(slot), this.graph.root.dependencies.get(slot)?.node];
      const spec = entry && carried.specFor(entry, manifest);
      return (
        locked !== undefined && spec !== undefined && spec !== entry?.spec && !this.#accepts(root, slot, spec, locked)
      );
    };
    for (const [key, rule] of Object.entries(mergeOverrides(carried.rules, present))) {
      if (JSON.stringify(rule) === JSON.stringify(present[key])) continue;
      if (isExcepted(slotOverriddenBy(key))) leaveOut(key);
      else {
        this.notes.rewrites.add("npm reads overrides only from `overrides` in the root's package.json", key);
        this.#edit(root, (file) => withRule(file.without(["overrides"], key), ["overrides"], key, rule));
      }
    }
  }

  /** npm checks a member's specs against its file, and refuses a root whose own spec differs from an override. */
  #askForLocked(node: NpmNode, member: Member, overrides: NpmOverrides): void {
    const { manifest } = this.#fileOf(member);
    for (const [slot, entry] of npmEdgesOf(manifest)) {
      const locked = node.dependencies.get(slot)?.node;
      if (!locked || (isPeer(entry) && node.locked.unmet?.includes(slot))) continue;
      const asked = overrides.specFor(entry, manifest);
      const isAccepted = this.#accepts(member, slot, asked, locked);
      const spec = isAccepted ? asked : exactSpecOf(slot, locked, member.path);
      // A login in an address is for the user to move.
      if (spec === entry.spec || (isAccepted && node !== this.graph.root) || /\/\/[^/]*:[^/]*@/.test(entry.spec))
        continue;
      this.notes.rewrites.add("npm needs these specs to ask for what is locked", this.#subjectOf(member, slot));
      this.#edit(member, (file) => file.withValue([fieldOf(entry)], slot, spec));
    }
  }

  #accepts({ path }: Member, slot: string, spec: string, target: NpmNode): boolean {
    return accepts(slot, spec, target, { root: this.workspace.folder, path });
  }

  #subjectOf(member: Member, slot: string): string {
    return `${slot} of ${this.workspace.labelOf(member)}`;
  }

  #fileOf(member: Member): ManifestFile {
    const file = this.#files.get(member);
    if (!file) throw new Error(`${member.path} is not a member`);
    return file;
  }

  #edit(member: Member, edit: (file: ManifestFile) => ManifestFile): void {
    this.#files.set(member, edit(this.#fileOf(member)));
  }
}

function npmSpecsIn({ manifest }: ManifestFile): WrittenSpec[] {
  return writtenSpecsIn(manifest.json).filter(({ field }) => NPM_FIELDS.includes(field));
}

function patternsIn(list: unknown): string[] {
  return Array.isArray(list) ? list.filter((each) => typeof each === "string") : [];
}

function isExclusion(pattern: string): boolean {
  return pattern.startsWith("!");
}

function withRule(file: ManifestFile, parents: string[], key: string, rule: OverrideRules[string]): ManifestFile {
  if (typeof rule === "string") return file.withValue(parents, key, rule);
  return Object.entries(rule).reduce((edited, inner) => withRule(edited, [...parents, key], ...inner), file);
}

function fieldOf(entry: DeclaredDependency): string {
  if (isForDevelopment(entry)) return "devDependencies";
  if (isPeer(entry)) return "peerDependencies";
  return entry.need === "optional" ? "optionalDependencies" : "dependencies";
}
