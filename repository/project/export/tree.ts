// Gives each node its folders. The hoisted layout's plan decides them, and this adds what npm wants to know of each.
import { join, posix } from "node:path";
import type { Manifest } from "../../../bundle/manifest.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { type LayoutNode, valueFor } from "../../layout/layout-node.js";
import { planHoisted } from "../../layout/node-modules/hoisted-plan.js";
import type { Project } from "../../layout/node-modules/project-graph.js";
import { ROOT_PATH } from "../workspace/member.js";
import { isInside } from "../workspace/path-spec.js";
import type { ExportedFields } from "./descriptions.js";
import type { NpmGraph, NpmNode } from "./graph.js";
import type { ExportNotes } from "./notes.js";
import { npmEdgesOf } from "./specs.js";

/** A real folder of the tree. */
export interface NpmFolder {
  /** From the root. */
  readonly path: string;
  readonly manifest: Manifest;
  readonly hasInstallScript: boolean;
  readonly resolved?: string | undefined;
  /** Undefined for a package that comes in another's tarball. */
  readonly node: NpmNode | undefined;
}

export interface FoundFolder {
  /** Where it was found, which may be a link. */
  readonly path: string;
  readonly folder: NpmFolder;
}

export class NpmTree {
  readonly folders = new Map<string, NpmFolder>();
  /** The path that each link leads to. */
  readonly links = new Map<string, string>();

  /** The folders that more than an optional peer leads to. npm removes the others. */
  readonly needed: ReadonlySet<NpmFolder>;

  /** `described` has every node of the graph. */
  constructor(graph: NpmGraph, described: ReadonlyMap<NpmNode, ExportedFields>, notes: ExportNotes) {
    const nodes = new Map<LayoutNode, NpmNode>(graph.nodes.map((node) => [node, node]));
    const shippedBy = (node: LayoutNode): Set<string> => {
      const own = valueFor(described, node).bundled.filter(({ parent }) => parent === "");
      const names = own.map(({ path }) => path.slice("node_modules/".length, -1));
      return new Set(names.filter((name) => !node.dependencies.has(name)));
    };
    const projectOf = (node: NpmNode): Project => {
      const folder = node.lentFrom ?? "";
      return { node, folder, modules: join(folder, "node_modules"), isRoot: node === graph.root };
    };
    const root = projectOf(graph.root);
    const members = graph.nodes.filter((node) => node.project && node !== graph.root).map(projectOf);
    const plan = planHoisted({ root, members, atRoot: graph.workspaces, layoutFolder: root.folder }, shippedBy);

    for (const place of plan.places) {
      const path = pathFrom(root.folder, place.folder);
      const { bundled, ...description } = valueFor(described, place.node);
      this.folders.set(path, { ...description, path, node: valueFor(nodes, place.node) });
      for (const { path: inside, manifest, scripts } of bundled) {
        const folder = posix.join(path, inside.slice(0, -1));
        const hasInstallScript = Object.keys(scripts).length > 0;
        this.folders.set(folder, { path: folder, manifest, hasInstallScript, node: undefined });
      }
      const isInnerProject = place.node.lentFrom !== undefined && place.parent?.parent !== undefined;
      if (isInnerProject && place.children.size > 0) {
        notes.obstacles.add("npm fills no node_modules of a member that is inside another, so move these out", path);
      }
      for (const { folder, linkTo } of place.children.values()) {
        if (linkTo) this.links.set(pathFrom(root.folder, folder), pathFrom(root.folder, linkTo.folder));
      }
    }
    const projects = [...this.folders.values()].filter(({ node }) => node?.project);
    this.needed = breadthFirst(projects, ({ path, node, manifest }) => {
      const declared = npmEdgesOf(manifest);
      const slots = [...(node?.dependencies.keys() ?? [])].filter((slot) => declared.get(slot)?.need !== "if-present");
      return slots.flatMap((slot) => this.find(path, slot)?.folder ?? []);
    });
    for (const { id } of plan.splitPeers) {
      notes.warnings.add("nested folders cannot give these peers one place, so npm installs each twice", id);
    }
  }

  /** What Node finds under a name, from the folder at `from`. */
  find(from: string, slot: string): FoundFolder | undefined {
    for (let at = from; ; at = posix.dirname(at)) {
      const path = posix.join(at, "node_modules", slot);
      const folder = this.folders.get(this.links.get(path) ?? path);
      if (folder) return { path, folder };
      if (at === ROOT_PATH || (!isInside(at) && posix.basename(at) === "..")) return undefined;
    }
  }
}
