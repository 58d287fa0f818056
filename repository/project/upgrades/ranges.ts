// Rewrites the ranges that a workspace declares, in manifests and in version catalogs.
import { join } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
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

/** The version that a member's dependency is to have. */
export interface NewVersion {
  readonly member: Member;
  readonly slot: string;
  readonly version: string;
}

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
  /** Whether it stands in `peerDependencies` itself. */
  readonly isPeer: boolean;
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
    for (const range of ranges) specs.set(range, specFor(range, version));
  }
  return withSpecs(open, specs);
}

export function specFor({ spec, isPeer }: WrittenRange, version: string): string {
  return isPeer ? widenedSpec(spec, version) : movedSpec(spec, version);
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

/** Finds where a workspace's ranges are written. Members that share a catalog's entry get the same object. */
export class WrittenRanges {
  readonly #found = new Map<string, WrittenRange | undefined>();
  #homes: readonly CatalogHome[] | undefined;

  constructor(private readonly workspace: Workspace) {}

  /** One for each field that has the slot. None for another source, such as git or `patch:`. */
  of(member: Member, slot: string): WrittenRange[] {
    const fields = [...DEPENDENCY_FIELDS.map((field) => [field]), ["rookery", "dependencies"]];
    const ranges = fields.flatMap((parents) => {
      const spec = valueAt(member.manifest.json, [...parents, slot]);
      if (typeof spec !== "string") return [];
      const read = readSpec(slot, spec);
      const isPeer = parents[0] === "peerDependencies";
      const range =
        read?.type === "catalog"
          ? this.#once([read.catalog, slot], () => this.#inCatalog(read.catalog, slot))
          : this.#once([member.path, ...parents, slot], () =>
              ifRange({ slot, spec, file: member, parents, catalog: undefined, isPeer }),
            );
      return range ?? [];
    });
    return [...new Set(ranges)];
  }

  #once(keys: readonly string[], find: () => WrittenRange | undefined): WrittenRange | undefined {
    const key = keys.join("\0");
    if (!this.#found.has(key)) this.#found.set(key, find());
    return this.#found.get(key);
  }

  /** Undefined also if the entry is not in the workspace's files as it is, but comes from the user's or a variable. */
  #inCatalog(catalog: string, slot: string): WrittenRange | undefined {
    const spec = this.workspace.policy.catalogs.get(catalog)?.get(slot);
    if (spec === undefined) return undefined;
    const places = [...(catalog === "default" ? [["catalog"]] : []), ["catalogs", catalog]];
    for (const { file, content, parents: home } of (this.#homes ??= catalogHomesOf(this.workspace))) {
      const parents = places
        .map((keys) => [...home, ...keys])
        .find((keys) => valueAt(content, [...keys, slot]) === spec);
      if (parents) return ifRange({ slot, spec, file, parents, catalog, isPeer: false });
    }
    return undefined;
  }
}

function ifRange(written: Omit<WrittenRange, "name">): WrittenRange | undefined {
  const spec = readSpec(written.slot, written.spec);
  return spec?.type === "range" ? { ...written, name: spec.name } : undefined;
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
