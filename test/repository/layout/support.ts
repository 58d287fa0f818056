import { execFileSync } from "node:child_process";
import { readdirSync, readlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { join, relative } from "node:path";
import { vi } from "vitest";
import { Manifest } from "../../../bundle/manifest.js";
import type { LayoutEdge, LayoutNode } from "../../../repository/layout/layout-node.js";
import { dependenciesOf } from "../../../repository/layout/layout-plan.js";
import { installGraph, type InstallGraphOptions } from "../../../repository/layout/node-modules/install-graph.js";
import type { LayoutKind } from "../../../repository/layout/node-modules/options.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { ContentStore } from "../../../storage/content-store.js";
import { bundleTarball, type Files, integrityOf, streamOf, temporaryFolder } from "../../support/bundles.js";

export interface TestNode extends LayoutNode {
  readonly tarball: Buffer;
  readonly dependencies: Map<string, LayoutEdge>;
}

export const LAYOUTS = ["linked", "hoisted"] as const;
export const PEER = { visibility: "public" } as const;

/** A node whose module tells who it is, and lends out its `require`. */
export function bundle(name: string, fields: object = {}, files: Files = {}): TestNode {
  const { id, json } = Manifest.from({ name, version: "1.0.0", ...fields });
  const key = String(id);
  const tarball = bundleTarball(json, { "index.js": `module.exports = { id: "${key}", require };`, ...files });
  const locator = { type: "storage", storage: "test" } as const;
  return { key, id, locator, integrity: integrityOf(tarball), tarball, dependencies: new Map() };
}

export const second = (name: string, fields: object = {}) => bundle(name, { version: "2.0.0", ...fields });

export function depend(from: TestNode, nodes: LayoutNode[], terms: Partial<LayoutEdge["dependency"]> = {}): TestNode {
  const dependency = { visibility: "private", need: "required", ...terms } as const;
  for (const node of nodes) from.dependencies.set(node.id.packageName, { node, dependency });
  return from;
}

export const command = (text: string, shebang = "#!/usr/bin/env node\n") =>
  `${shebang}console.log("${text}", process.argv[2]);`;

/** The version that a new Node process finds by following these names from a folder. */
export function versionAt(folder: string, ...names: string[]): string {
  const program = `${names.map((name) => `require("${name}").`).join("")}id`;
  return execFileSync(process.execPath, ["-p", program], { cwd: folder, encoding: "utf8", stdio: "pipe" }).trim();
}

/** Every path below a folder, with the target of each link. */
export function treeOf(folder: string, top = folder): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isSymbolicLink()) return `${relative(top, path)} -> ${readlinkSync(path)}`;
      return [relative(top, path), ...(entry.isDirectory() ? treeOf(path, top) : [])];
    })
    .sort();
}

export function setUp(layout: LayoutKind, files: Files = {}, project = ".") {
  const base = temporaryFolder(files);
  const folder = join(base, project);
  const store = new ContentStore(temporaryFolder());
  const contentOf = vi.fn(({ key, tarball }: TestNode) =>
    store.obtain({ origin: key, integrity: integrityOf(tarball), open: async () => streamOf(tarball) }),
  );
  const linked = (name: string, path: string, ...nodes: LayoutNode[]): TestNode =>
    depend({ ...bundle(name), locator: { type: "link", path }, lentFrom: join(folder, path) }, nodes);
  const defaults = { folder, layout, hoist: { bundles: ["*"], projects: [] }, atRoot: new Map() };
  return {
    base,
    folder,
    contentOf,
    linked,
    rootOf: (...nodes: LayoutNode[]) => linked("app", ".", ...nodes),
    /** Takes the root, or the root and the members. */
    install: (projects: TestNode | TestNode[], options: Partial<InstallGraphOptions> = {}) => {
      const [root, ...members] = [projects].flat();
      // An install works on copies of the nodes, which have no tarball.
      const nodes = [...breadthFirst<LayoutNode>([root!, ...members], dependenciesOf)] as TestNode[];
      const original = ({ key, id }: LayoutNode) => nodes.find((node) => node.key === key && node.id === id)!;
      const given = { ...defaults, contentOf: (node: LayoutNode) => contentOf(original(node)), ...options };
      return installGraph({ root: root!, members }, given);
    },
    load: (name: string, from = ".") => createRequire(join(folder, from, "index.js"))(name),
    list: (path = "", from = ".") => readdirSync(join(folder, from, "node_modules", path)).sort(),
    run: (name: string, from = ".") =>
      execFileSync(join(folder, from, "node_modules/.bin", name), ["a b"], { encoding: "utf8" }).trim(),
  };
}
