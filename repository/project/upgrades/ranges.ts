// Rewrites the ranges that a workspace declares, in manifests and in version catalogs.
import { join } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject } from "../../../bundle/json.js";
import { specsIn } from "../../../bundle/npm-dependencies.js";
import { parseYarnrc, YARNRC } from "../../../configuration/foreign/formats.js";
import { PNPM_WORKSPACE, pathFrom, readPnpmWorkspace } from "../../../configuration/workspace-root.js";
import type { ProjectContext } from "../context.js";
import { changesOf, withEdits } from "../edit/edits.js";
import { ManifestFile } from "../edit/manifest-file.js";
import { changeOfYaml, valueAt } from "../edit/yaml-edit.js";
import type { OpenWorkspace } from "../open.js";
import { DEPENDENCY_FIELDS } from "../options.js";
import type { PendingWrite } from "../save-file.js";
import type { Member } from "../workspace/member.js";
import { isOfOtherKind, otherKindsIn } from "../workspace/other-kinds.js";
import { readSpec } from "../workspace/spec.js";
import type { Workspace } from "../workspace/workspace.js";
import { movedSpec, widenedSpec } from "./range-style.js";
import type { RangeChange } from "./report.js";

/** A range or a tag, where it is written. */
export interface WrittenRange {
  readonly slot: string;
  /** The bundle that it asks for. */
  readonly name: string;
  readonly spec: string;
  /** The member whose manifest has it, or else the name of a YAML file in the root. */
  readonly file: Member | string;
  /** The keys that lead to the object in which `slot` is a key. */
  readonly parents: readonly string[];
  /** Set if `slot` leads to an object that has it as `range`, as it may in `rookery.dependencies`. */
  readonly isInObject?: boolean;
  readonly catalog: string | undefined;
  /** Whether only `peerDependencies` take it. */
  readonly isPeer: boolean;
  /** Set for a catalog's entry that both `peerDependencies` and other fields take. */
  readonly isAlsoPeer?: boolean;
}

/** The version that a member's dependency is to have. */
export interface NewVersion {
  readonly member: Member;
  readonly slot: string;
  readonly version: string;
}

export interface RewrittenRanges {
  /** For `LockIntent.workspace`. */
  readonly workspace: Workspace;
  /** For `InstallPlan.changes`. */
  readonly changes: readonly PendingWrite[];
  readonly ranges: readonly RangeChange[];
}

/**
 * Moves each range to its new version, in its own style, and widens a peer's range that lacks the version. A catalog's
 * entry moves for all members that use it. Writes nothing.
 */
export async function withNewVersions(open: OpenWorkspace, versions: readonly NewVersion[]): Promise<RewrittenRanges> {
  const written = new WrittenRanges(open.workspace);
  const specs = new Map<WrittenRange, string>();
  for (const { member, slot, version } of versions) {
    const ranges = written.of(member, slot);
    if (ranges.length === 0) {
      const message = `${member.manifest.origin} has no range for ${quote(slot)} that can be rewritten`;
      throw new RookeryError("INVALID_MANIFEST", message);
    }
    for (const range of ranges) specs.set(range, specFor(range, version, specs.get(range)));
  }
  return withSpecs(open, specs);
}

/** Moves a range to the version, or widens a peer's. `soFar` is what other members' versions have made of a peer's range. */
export function specFor(range: WrittenRange, version: string, soFar = range.spec): string {
  return range.isPeer ? widenedSpec(soFar, version) : movedSpec(range.spec, version);
}

/** The workspace with these specs in the place of the written ones. Writes nothing. */
export async function withSpecs(
  { workspace, context }: { workspace: Workspace; context: Pick<ProjectContext, "limits"> },
  specs: ReadonlyMap<WrittenRange, string>,
): Promise<RewrittenRanges> {
  const changed = [...specs].filter(([{ spec }, to]) => spec !== to);
  const manifests = new Map<Member, ManifestFile>();
  const catalogs = new Map(Array.from(workspace.policy.catalogs, ([name, entries]) => [name, new Map(entries)]));
  for (const [{ file, parents, slot, catalog, isInObject }, spec] of changed) {
    if (catalog !== undefined) catalogs.get(catalog)?.set(slot, spec);
    if (typeof file === "string") continue;
    const manifest = manifests.get(file) ?? (await ManifestFile.of(file.manifest, context.limits));
    const [keys, key] = isInObject ? [[...parents, slot], "range"] : [parents, slot];
    manifests.set(file, manifest.withValue(keys, key, spec));
  }
  const yamlChanges = [PNPM_WORKSPACE, YARNRC].flatMap((name) => {
    const inFile = changed.filter(([{ file }]) => file === name);
    const edits = inFile.map(([{ parents, slot }, value]) => ({ keys: [...parents, slot], value }));
    return (edits.length > 0 && changeOfYaml(join(workspace.folder, name), edits)) || [];
  });
  return {
    workspace: withEdits(workspace, manifests).withCatalogs(catalogs),
    changes: [...changesOf(manifests), ...yamlChanges],
    ranges: changed.map(([{ slot, spec, file, parents }, to]) => ({
      name: slot,
      file: typeof file === "string" ? file : pathFrom(workspace.folder, file.manifest.origin),
      field: parents.join("."),
      from: spec,
      to,
    })),
  };
}

/** An object of settings that may hold catalogs. */
interface CatalogHome {
  readonly file: Member | string;
  readonly content: unknown;
  readonly parents: readonly string[];
}

type Place = Pick<WrittenRange, "slot" | "spec" | "file" | "parents" | "isInObject" | "catalog">;

/** One entry of a member's manifest. */
interface Use {
  /** The same for all that lead to one place. */
  readonly key: string;
  readonly place: Place;
  /** As the lock has it. */
  readonly slot: string;
  readonly isPeer: boolean;
}

const OWN_FIELD = ["rookery", "dependencies"];

/** Finds where a workspace's ranges are written. Members that share a catalog's entry get the same object. */
export class WrittenRanges {
  /** By a member's path and a slot. */
  readonly #uses = new Map<string, Use[]>();
  readonly #byKey = new Map<string, WrittenRange>();
  #homes: readonly CatalogHome[] | undefined;

  constructor(private readonly workspace: Workspace) {
    for (const member of workspace.members) {
      for (const use of this.#usesIn(member)) {
        const { key, place, slot, isPeer } = use;
        const read = readSpec(place.slot, place.spec);
        if (read?.type !== "range") continue;
        const earlier = this.#byKey.get(key) ?? { isPeer, isAlsoPeer: false };
        const isAlsoPeer = earlier.isAlsoPeer === true || earlier.isPeer !== isPeer;
        this.#byKey.set(key, { ...place, name: read.name, isPeer: isPeer && earlier.isPeer, isAlsoPeer });
        this.#uses.set(`${slot} ${member.path}`, [...this.#usesOf(member, slot), use]);
      }
    }
  }

  /** One for each field that has the slot. None for another source, such as git or `patch:`. */
  of(member: Member, slot: string, { withPeers = true } = {}): WrittenRange[] {
    const uses = this.#usesOf(member, slot).filter(({ isPeer }) => withPeers || !isPeer);
    return [...new Set(uses.flatMap(({ key }) => this.#byKey.get(key) ?? []))];
  }

  #usesOf({ path }: Member, slot: string): readonly Use[] {
    return this.#uses.get(`${slot} ${path}`) ?? [];
  }

  *#usesIn(member: Member): Generator<Use> {
    const { manifest, path } = member;
    const useOf = (own: Place, slot = own.slot): Use[] => {
      const read = readSpec(own.slot, own.spec);
      const place = read?.type === "catalog" ? this.#inCatalog(read.catalog, own.slot) : own;
      const key = JSON.stringify([own.slot, place?.catalog ?? [path, own.parents]]);
      return place ? [{ key, place, slot, isPeer: own.parents[0] === "peerDependencies" }] : [];
    };
    const replaced = manifest.rookery.dependencies.flatMap((each) => (isOfOtherKind(each) ? [] : each.slot));
    for (const field of DEPENDENCY_FIELDS) {
      const specs = manifest.json[field];
      for (const [slot, spec] of isJsonObject(specs) ? specsIn(specs) : []) {
        // Where a list decides, no one range does.
        if (replaced.includes(slot) && Array.isArray(valueAt(manifest.json, [...OWN_FIELD, slot]))) continue;
        yield* useOf({ slot, spec, file: member, parents: [field], catalog: undefined });
      }
    }
    for (const entry of manifest.rookery.dependencies) {
      const { slot } = entry;
      const written = valueAt(manifest.json, [...OWN_FIELD, slot]);
      const isInObject = isJsonObject(written);
      const spec = isInObject ? written.range : written;
      if (typeof spec !== "string") continue;
      const locked = otherKindsIn(manifest, true).find(({ name }) => name === entry.name) ?? entry;
      yield* useOf({ slot, spec, file: member, parents: OWN_FIELD, isInObject, catalog: undefined }, locked.slot);
    }
  }

  /** Undefined also if the entry is not in the workspace's files as it is, but comes from the user's or a variable. */
  #inCatalog(catalog: string, slot: string): Place | undefined {
    const spec = this.workspace.policy.catalogs.get(catalog)?.get(slot);
    if (spec === undefined) return undefined;
    const places = [...(catalog === "default" ? [["catalog"]] : []), ["catalogs", catalog]];
    for (const { file, content, parents: home } of (this.#homes ??= catalogHomesOf(this.workspace))) {
      const parents = places
        .map((keys) => [...home, ...keys])
        .find((keys) => valueAt(content, [...keys, slot]) === spec);
      if (parents) return { slot, spec, file, parents, catalog };
    }
    return undefined;
  }
}

/** The strongest first, as `readPolicy` merges them. */
function catalogHomesOf({ root, folder, reads }: Workspace): CatalogHome[] {
  const inManifest = (...parents: string[]): CatalogHome => ({ file: root, content: root.manifest.json, parents });
  return [
    inManifest("rookery"),
    { file: PNPM_WORKSPACE, content: readPnpmWorkspace(folder, reads), parents: [] },
    inManifest("pnpm"),
    { file: YARNRC, content: parseYarnrc(reads.text(join(folder, YARNRC)) ?? "", YARNRC).value, parents: [] },
    inManifest("workspaces"),
    inManifest(),
  ];
}
