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
  for (const [{ file, parents, slot, catalog }, spec] of changed) {
    if (catalog !== undefined) catalogs.get(catalog)?.set(slot, spec);
    if (typeof file === "string") continue;
    const manifest = manifests.get(file) ?? (await ManifestFile.of(file.manifest, context.limits));
    manifests.set(file, manifest.withValue(parents, slot, spec));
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

type Place = Pick<WrittenRange, "slot" | "spec" | "file" | "parents" | "catalog">;

/** One entry of a member's manifest. */
interface Use {
  /** The same for all that lead to one place. */
  readonly key: string;
  readonly place: Place;
  readonly isPeer: boolean;
}

const FIELDS = [...DEPENDENCY_FIELDS.map((field) => [field]), ["rookery", "dependencies"]];

/** Finds where a workspace's ranges are written. Members that share a catalog's entry get the same object. */
export class WrittenRanges {
  /** By a member's path and a slot. */
  readonly #uses = new Map<string, Use[]>();
  readonly #byKey = new Map<string, WrittenRange>();
  #homes: readonly CatalogHome[] | undefined;

  constructor(private readonly workspace: Workspace) {
    for (const member of workspace.members) {
      for (const use of this.#usesIn(member)) {
        const { key, place, isPeer } = use;
        const read = readSpec(place.slot, place.spec);
        if (read?.type !== "range") continue;
        const earlier = this.#byKey.get(key) ?? { isPeer, isAlsoPeer: false };
        const isAlsoPeer = earlier.isAlsoPeer === true || earlier.isPeer !== isPeer;
        this.#byKey.set(key, { ...place, name: read.name, isPeer: isPeer && earlier.isPeer, isAlsoPeer });
        this.#uses.set(`${place.slot} ${member.path}`, [...this.#usesOf(member, place.slot), use]);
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
    for (const parents of FIELDS) {
      const specs = valueAt(member.manifest.json, parents);
      for (const [slot, spec] of isJsonObject(specs) ? specsIn(specs) : []) {
        const read = readSpec(slot, spec);
        const own = { slot, spec, file: member, parents, catalog: undefined };
        const place = read?.type === "catalog" ? this.#inCatalog(read.catalog, slot) : own;
        if (!place) continue;
        const key = JSON.stringify([slot, place.catalog ?? [member.path, parents]]);
        yield { key, place, isPeer: parents[0] === "peerDependencies" };
      }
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
