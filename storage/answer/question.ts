// What our server's resolver is asked: the part of a resolution that is its to answer, and no name of any other part.
import { type DeclaredDependency, isPeer, type Target } from "../../bundle/dependency.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { readTarget } from "../../bundle/npm-dependencies.js";
import { platformWith } from "../../bundle/platform.js";
import { parseSpec } from "../../bundle/spec.js";
import { breadthFirst, groupedBy } from "../../resolver/model/graph.js";
import { isStored, type LockedEdges, lockedEdgesIn, NOWHERE, ROOT_ADDRESS } from "../../resolver/model/locked-edges.js";
import type { ResolveOptions } from "../../resolver/model/options.js";
import { namesInOverrideKey } from "../../resolver/model/overrides.js";
import type { SpecsOrManifest } from "../../resolver/model/source.js";

/** The root or a member. */
interface AskingProject {
  readonly address: string;
  readonly manifest: Manifest;
  readonly declared: readonly DeclaredDependency[];
}

export class ResolverQuestion {
  readonly locked: LockedEdges | undefined;
  /** The root first. There are none if it is given as specs. */
  readonly #projects: readonly AskingProject[];
  readonly #specs: readonly { readonly text: string; readonly name: string }[];
  readonly #overrides: JsonObject;
  /** The names of the projects, and of what they have from a path, a repository or an address. */
  readonly #ownNames = new Set<string>();

  constructor(
    private readonly root: SpecsOrManifest,
    private readonly options: ResolveOptions<never>,
    /** Whether the lookup would ask this server for a name. */
    private readonly reaches: (name: string) => boolean,
  ) {
    const { workspace, overrides, lockedEdges, locked, limits } = options;
    const isSpecs = typeof root === "string" || Array.isArray(root);
    const texts = isSpecs ? [root as string | string[]].flat() : [];
    this.locked = lockedEdges ?? (locked && lockedEdgesIn(locked));
    this.#specs = texts.map((text) => ({ text, name: parseSpec(text, limits?.rangeDepth).name }));
    this.#projects = isSpecs ? [] : projectsOf(root, options);

    const rules = [overrides, ...(workspace?.overrides ?? [this.#projects[0]?.manifest.json.overrides])];
    this.#overrides = Object.fromEntries(
      rules.filter(isJsonObject).flatMap((each, at, all) => {
        const isOutranked = (key: string): boolean => all.slice(0, at).some((stronger) => key in stronger);
        return Object.entries(each).filter(([key]) => !isOutranked(key));
      }),
    );
    for (const { manifest, declared } of this.#projects) {
      if (manifest.json.name !== undefined) this.#ownNames.add(manifest.name);
      for (const { slot, ranges } of declared) if (ranges.length === 0) this.#ownNames.add(slot);
    }
    for (const { slot, to } of this.locked?.edges ?? []) if (to !== NOWHERE && !isStored(to)) this.#ownNames.add(slot);
    this.#noteOverridden(this.#overrides);
  }

  /** The server's names that the projects or specs ask for themselves. */
  get names(): string[] {
    return [...new Set([...this.#specs, ...this.#dependencies].map(({ name }) => name))].filter(this.#tells).sort();
  }

  /** Those of `names` that the search is sure to look up. */
  get neededNames(): string[] {
    const { kinds = ["runtime", "dev"] } = this.options;
    const overridden = new Set(Object.keys(this.#overrides).flatMap(namesInOverrideKey));
    const needed = this.#dependencies.filter(
      (each) => each.need === "required" && !isPeer(each) && !each.when && !overridden.has(each.slot),
    );
    const selected = needed.filter((each) => each.kinds.some((kind) => kinds.includes(kind)));
    return [...new Set([...this.#specs, ...selected].map(({ name }) => name))].filter(this.#tells);
  }

  /** The body of the request. */
  toJSON(): JsonObject {
    const { prefer, kinds, strictPeers, lenientPeers, platform, platforms, workspace, timeoutMs } = this.options;
    const [root, ...members] = this.#projects.map((project) => this.#manifestOf(project));
    const specs = this.#specs.flatMap(({ text, name }) => (this.#tells(name) ? text : []));
    return {
      root: root ?? (typeof this.root === "string" ? specs[0] : specs),
      workspace: workspace && { members, addPeers: workspace.addPeers },
      prefer,
      kinds,
      overrides: this.#rulesIn(this.#overrides),
      strictPeers,
      lenientPeers,
      timeoutMs: Number.isFinite(timeoutMs) ? timeoutMs : undefined,
      // Complete, or the server would fill the gaps from its own machine.
      platform: platformWith(platform),
      platforms: platforms === "all" ? platforms : platforms?.map((parts) => platformWith(parts)),
      lockedEdges: this.locked && this.#lockOf(this.locked),
    };
  }

  readonly #tells = (name: string): boolean => !this.#ownNames.has(name) && this.reaches(name);

  get #dependencies(): DeclaredDependency[] {
    return this.#projects.flatMap(({ declared }) => declared).filter(({ slot }) => this.#tells(slot));
  }

  #noteOverridden(rules: JsonObject, parent = ""): void {
    for (const [key, rule] of Object.entries(rules)) {
      const slot = namesInOverrideKey(key).at(-1) ?? parent;
      if (isJsonObject(rule)) this.#noteOverridden(rule, slot);
      else if (typeof rule === "string" && !/^[$-]/.test(rule) && this.#targetOf(slot, rule).ranges.length === 0)
        this.#ownNames.add(slot);
    }
  }

  #targetOf(slot: string, spec: string): Target {
    return (this.options.workspace?.targetOf ?? readTarget)(slot, spec);
  }

  /** Written anew, so that no catalog or patch file is named. Undefined if the server must not hear of it. */
  #specOf(slot: string, { name, ranges: [range] }: Target): string | undefined {
    if (!range || !this.#tells(slot) || !this.#tells(name)) return undefined;
    return name === slot ? range.text : `npm:${name}@${range.text}`;
  }

  /** Dependencies alone: a project's name, scripts and settings stay private. */
  #manifestOf({ manifest, declared }: AskingProject): JsonObject {
    const fields: Record<string, Record<string, unknown>> = {};
    const add = (field: string, slot: string, value: unknown): unknown => ((fields[field] ??= {})[slot] = value);
    for (const entry of declared) {
      const spec = entry.npm ? this.#specOf(entry.slot, entry) : undefined;
      if (spec === undefined) continue;
      add(fieldOf(entry), entry.slot, spec);
      if (entry.need === "if-present") add("peerDependenciesMeta", entry.slot, { optional: true });
    }
    const { rookery } = manifest.json;
    const own = isJsonObject(rookery) && isJsonObject(rookery.dependencies) ? rookery.dependencies : {};
    const withheld = declared.filter((entry) => this.#specOf(entry.slot, entry) === undefined);
    const told = Object.entries(own).filter(
      ([name]) => this.#tells(name) && !withheld.some(({ slot }) => slot === name),
    );
    return { ...fields, ...(told.length > 0 && { rookery: { dependencies: Object.fromEntries(told) } }) };
  }

  #rulesIn(rules: JsonObject, parent = ""): JsonObject {
    const told = Object.entries(rules).flatMap(([key, rule]): [string, unknown][] => {
      const names = key === "." ? [parent] : namesInOverrideKey(key);
      const slot = names.at(-1);
      if (slot === undefined || !names.every(this.#tells)) return [];
      const written = isJsonObject(rule) ? this.#rulesIn(rule, slot) : this.#ruleOf(slot, String(rule));
      return written === undefined ? [] : [[key, written]];
    });
    return Object.fromEntries(told);
  }

  #ruleOf(slot: string, rule: string): string | undefined {
    if (rule === "-") return rule;
    if (!rule.startsWith("$")) return this.#specOf(slot, this.#targetOf(slot, rule));
    const own = this.#projects[0]?.declared.findLast((each) => each.slot === rule.slice(1));
    return own && this.#specOf(own.slot, own) !== undefined ? rule : undefined;
  }

  /** The edges that the question leads to. A member is known by its position. */
  #lockOf({ edges, renewed, favoured, isImported, isFrozen }: LockedEdges): JsonObject {
    const aliases = new Map(this.#projects.slice(1).map(({ address }, at) => [address, `link:${at}`]));
    aliases.set(ROOT_ADDRESS, ROOT_ADDRESS);
    const isTold = (address: string): boolean => isStored(address) && this.#tells(splitAtVersion(address)[0]);
    const leaving = groupedBy(
      edges.filter(({ slot, to }) => this.#tells(slot) && (to === NOWHERE || isTold(to))),
      ({ from }) => from,
    );
    const names = new Set(this.names);
    const asked = new Set([...names, ...this.#dependencies.map(({ slot }) => slot)]);
    const first = [...aliases.keys()].flatMap((from) => leaving.get(from) ?? []).filter(({ slot }) => asked.has(slot));
    const ofSpecs = [...leaving].flatMap(([from, own]) =>
      this.#specs.length > 0 && names.has(splitAtVersion(from)[0]) ? own : [],
    );
    const reached = [...breadthFirst([...first, ...ofSpecs], ({ to }) => leaving.get(to) ?? [])];
    return {
      edges: reached.map(({ from, slot, to, spec, unmet, needed }) => {
        // Of all specs only a dist-tag matters, and any other might be a path.
        const tag = spec === undefined ? undefined : readTarget(slot, spec).ranges[0]?.tag;
        return { from: aliases.get(from) ?? from, slot, to, spec: tag, unmet, needed };
      }),
      renewed: renewed?.flatMap(({ from, slot }) =>
        aliases.has(from) && asked.has(slot) ? { from: aliases.get(from), slot } : [],
      ),
      favoured: favoured?.filter(isTold),
      isImported,
      isFrozen,
    };
  }
}

function projectsOf(root: unknown, { workspace, dependenciesOf, limits }: ResolveOptions<never>): AskingProject[] {
  if (!workspace) {
    const manifest = root instanceof Manifest ? root : Manifest.ofProject(root, { limits });
    return [{ address: ROOT_ADDRESS, manifest, declared: dependenciesOf?.(manifest) ?? manifest.dependencies }];
  }
  return [[".", workspace.root] as const, ...workspace.members].map(([path, project]) => ({
    address: `link:${path}`,
    manifest: project.manifest,
    declared: workspace.dependenciesOf(project.manifest, project),
  }));
}

function fieldOf(entry: DeclaredDependency): string {
  if (isPeer(entry)) return "peerDependencies";
  if (entry.need === "optional") return "optionalDependencies";
  return entry.kinds.includes("runtime") ? "dependencies" : "devDependencies";
}
