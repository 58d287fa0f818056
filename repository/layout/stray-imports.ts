// Where an optional peer or an optional dependency is not linked, Node goes on searching the folders above the bundle.
// What it finds there was chosen for somebody else, and may be outside the bundle's range: a stray import.
import { join } from "node:path";
import { type Dependency, isPeer } from "../../bundle/dependency.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import { isJsonObject } from "../../bundle/json.js";
import { Manifest, parseManifestJson } from "../../bundle/manifest.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { readWholeFile } from "../../bundle/whole-file.js";
import type { LayoutNode } from "./layout-node.js";
import { findInstalled } from "./package-folder.js";

/** What bundles ask for, as the user's settings have it. */
export interface DeclaredRanges {
  /** Whether a setting adds dependencies to this bundle. */
  isExtended(id: BundleIdentifier): boolean;
  dependenciesOf(manifest: Manifest): readonly Dependency[];
}

/** Every field that makes a dependency optional has this word. Most manifests lack it, and need no parsing. */
const OPTIONAL = "optional";
const FIELDS_WITH_OPTIONAL = ["optionalDependencies", "peerDependenciesMeta", "rookery"];

export class StrayImports {
  readonly #optionalIn = new Map<string, readonly Dependency[]>();
  readonly #withoutOptional = new Set<LayoutNode>();
  readonly #warned = new Set<string>();

  constructor(
    private readonly declarations: DeclaredRanges,
    private readonly warn: (message: string) => void,
  ) {}

  /** Tells what a node's `package.json` is and stays, which mostly saves reading it again. */
  noteManifest(node: LayoutNode, { json }: Manifest): void {
    const mayHaveOptional = FIELDS_WITH_OPTIONAL.some((field) => field in json);
    if (!mayHaveOptional && !this.declarations.isExtended(node.id)) this.#withoutOptional.add(node);
  }

  /** What the node in `folder` can do without, and has no link for. */
  unlinkedOf(node: LayoutNode, folder: string): Dependency[] {
    if (this.#withoutOptional.has(node)) return [];
    const { id, dependencies } = node;
    let optional = this.#optionalIn.get(folder);
    if (!optional) this.#optionalIn.set(folder, (optional = this.#readOptional(id, folder)));
    return optional.filter(({ slot }) => !dependencies.has(slot) && slot !== id.packageName);
  }

  /** Warns of each stray import that Node would let the node make, as the folders are now. */
  check(node: LayoutNode, folder: string): void {
    for (const dependency of this.unlinkedOf(node, folder)) {
      const { slot, spec } = dependency;
      const found = findInstalled(slot, folder);
      const version = found === undefined ? undefined : versionIn(found);
      if (version === undefined || isInRange(version, dependency)) continue;
      const kind = isPeer(dependency) ? "peer" : "dependency";
      const message = `${node.id.toString()} has the optional ${kind} ${slot} ${spec}, but would load ${slot}@${version}, which is outside that range`;
      if (!this.#warned.has(message)) this.warn(message);
      this.#warned.add(message);
    }
  }

  #readOptional(id: BundleIdentifier, folder: string): readonly Dependency[] {
    const origin = join(folder, "package.json");
    let manifest: Manifest;
    try {
      const bytes = readWholeFile(origin);
      if (!bytes.includes(OPTIONAL) && !this.declarations.isExtended(id)) return [];
      manifest = Manifest.from({ ...jsonOf(bytes, origin), name: id.packageName, version: id.version }, { origin });
    } catch {
      // A root may have no content, and a script may have rewritten the file.
      return [];
    }
    return this.declarations.dependenciesOf(manifest).filter(({ need }) => need !== "required");
  }
}

/** As for any peer, a prerelease is judged by its version alone. A tag or a path rules out no version. */
export function isInRange(version: string, { ranges }: Dependency): boolean {
  return ranges.every((range) => range.tag !== undefined || range.includes(version, { anyPrerelease: true }));
}

function versionIn(folder: string): string | undefined {
  const origin = join(folder, "package.json");
  try {
    const { version } = jsonOf(readWholeFile(origin), origin);
    return typeof version === "string" ? normalizeVersion(version) : undefined;
  } catch {
    // A folder above the layout may hold anything.
    return undefined;
  }
}

function jsonOf(bytes: Buffer, origin: string): Readonly<Record<string, unknown>> {
  const json = parseManifestJson(bytes, { origin });
  return isJsonObject(json) ? json : {};
}
