import { dirname, join, relative, resolve } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import type { LayoutEdge, LayoutNode } from "../../../repository/layout/layout-node.js";
import { type HoistedPlan, planHoisted } from "../../../repository/layout/node-modules/hoisted-plan.js";
import { seenBy } from "../../../resolver/model/node.js";

interface TestNode extends LayoutNode {
  readonly dependencies: Map<string, LayoutEdge>;
}

/** The edges of each node. `./a` is a project, `^a@1` a peer, `b=a@1` an alias, and `+a` is shipped in the tarball. */
type Sketch = Record<string, readonly string[]>;

const ROOT = resolve("/repository");

function planOf(
  sketch: Sketch,
  adjust?: (nodes: TestNode[]) => void,
): HoistedPlan & { shippedBy: (node: LayoutNode) => Set<string> } {
  const nodes = new Map<string, TestNode>();
  const nodeOf = (key: string): TestNode => {
    const lentFrom = key.startsWith(".") ? resolve(ROOT, key) : undefined;
    const [name = "", major = "0"] = lentFrom ? [`m${key.replace(/\W/g, "")}`] : key.split(/[@#]/);
    const id = BundleIdentifier.of(name, `${major}.0.0`);
    if (!nodes.has(key)) nodes.set(key, { key, id, lentFrom, integrity: undefined, dependencies: new Map() });
    return nodes.get(key)!;
  };
  for (const [from, edges] of Object.entries(sketch)) {
    for (const edge of edges.filter((each) => !each.startsWith("+"))) {
      const [, peer, alias, key] = /^(\^)?(?:(\w+)=)?(.*)$/.exec(edge)!;
      const node = nodeOf(key!);
      const dependency = { visibility: peer ? "public" : "private", need: "required" } as const;
      nodeOf(from).dependencies.set(alias ?? node.id.packageName, { node, dependency });
    }
  }
  adjust?.([...nodes.values()]);
  const projectOf = (key: string) => {
    const folder = resolve(ROOT, key);
    return { node: nodeOf(key), folder, modules: join(folder, "node_modules"), isRoot: key === "." };
  };
  const members = Object.keys(sketch).filter((key) => key.startsWith(".") && key !== ".");
  const shippedBy = ({ key, dependencies }: LayoutNode) =>
    new Set(sketch[key]?.flatMap((edge) => (edge[0] === "+" && !dependencies.has(edge.slice(1)) ? edge.slice(1) : [])));
  const workspace = { root: projectOf("."), members: members.map(projectOf), atRoot: new Map(), layoutFolder: ROOT };
  return { ...planHoisted(workspace, shippedBy), shippedBy };
}

/** Checks each edge by Node's rule, on the plan's paths alone. Returns the peers that are not one folder. */
function check({ places, shippedBy }: ReturnType<typeof planOf>): string[] {
  const disk = new Map<string, { node?: LayoutNode; real: string }>();
  for (const { node, folder, children } of places) {
    for (const name of shippedBy(node)) disk.set(join(folder, "node_modules", name), { real: "shipped" });
    for (const child of children.values()) {
      if (disk.has(child.folder)) throw new Error(`${child.folder} is taken twice`);
      disk.set(child.folder, { node: child.node, real: (child.linkTo ?? child).folder });
    }
  }
  const lookUp = (from: string, name: string): ReturnType<typeof disk.get> =>
    disk.get(join(from, "node_modules", name)) ?? (dirname(from) === from ? undefined : lookUp(dirname(from), name));
  const nodesAt = new Map(places.map(({ folder, node }) => [folder, node]));
  const split: string[] = [];
  for (const { node, folder } of places) {
    const seen = new Map([...seenBy(node)].filter(([slot]) => !shippedBy(node).has(slot)));
    for (const [slot, target] of seen) {
      const { node: found, real = "" } = lookUp(folder, slot) ?? {};
      if (found !== target || nodesAt.get(real) !== target) throw new Error(`${folder} does not find ${target.key}`);
      for (const [name, { node: peer, dependency }] of target.dependencies) {
        if (dependency.visibility === "private" || (seen.get(name) ?? node) !== peer) continue;
        const ours = seen.has(name) ? lookUp(folder, name)?.real : folder;
        if (lookUp(real, name)?.real !== ours) split.push(peer.id.toString());
      }
    }
  }
  return split;
}

function drawn({ places }: HoistedPlan): string[] {
  const short = (folder: string) => relative(ROOT, folder).replaceAll("\\", "/").replaceAll("node_modules/", ":");
  const entries = places.flatMap(({ children }) => [...children.values()]);
  return entries.map(({ folder, node, linkTo }) => `${short(folder)} ${linkTo ? "link" : node.key}`).sort();
}

test.each<[string, Sketch, string[]]>([
  [
    "the root's own version has the top",
    { ".": ["a@1", "b@1", "c@1"], "b@1": ["a@2"], "c@1": ["a@2"] },
    [":a a@1", ":b b@1", ":b/:a a@2", ":c c@1", ":c/:a a@2"],
  ],
  ["else the most used has it", { ".": [], "./x": ["a@1"], "./y": ["a@2"], "./z": ["a@2"] }, [":a a@2", "x/:a a@1"]],
  [
    "a package stays with its peer",
    { ".": ["react@1"], "./x": ["react@2", "dom@1"], "dom@1": ["^react@2"] },
    [":react react@1", "x/:dom dom@1", "x/:react react@2"],
  ],
  [
    "a copy of a peer takes along a copy of those that share it",
    {
      ".": ["react@1", "dom@1", "a@1", "b@2"],
      "dom@1": ["^react@1"],
      "a@1": ["react@2", "b@1"],
      "b@1": ["react@1", "dom@1"],
    },
    [
      ...[":a a@1", ":a/:b b@1", ":a/:b/:dom dom@1", ":a/:b/:react react@1", ":a/:react react@2"],
      ...[":b b@2", ":dom dom@1", ":react react@1"],
    ],
  ],
  [
    "a peer that members share goes before the most used",
    { ".": [], "./lib": ["^r@1"], "./app": ["./lib", "r@1"], "./x": ["r@2"], "./y": ["r@2"], "./z": ["r@2"] },
    [":mlib link", ":r r@1", "x/:r r@2", "y/:r r@2", "z/:r r@2"],
  ],
  [
    "a member sees the members around it, and one outside sees nothing",
    { ".": ["a@1"], "./x": ["a@2"], "./x/in": ["a@2"], "./x/old": ["a@1"], "../out": ["a@1"] },
    ["../out/:a a@1", ":a a@1", "x/:a a@2", "x/old/:a a@1"],
  ],
  [
    "nothing is hoisted between a member and the root's dependencies",
    { ".": ["a@1", "b@1"], "./x": ["b@2"], "b@2": ["a@2"] },
    [":a a@1", ":b b@1", "x/:b b@2", "x/:b/:a a@2"],
  ],
  [
    "a version that cannot get to the top does not keep it empty",
    {
      ".": ["p@1", "q@2", "r@2", "s@2"],
      "p@1": ["+a", "q@1", "r@1"],
      "q@1": ["a@1"],
      "r@1": ["a@1"],
      "s@2": ["a@2"],
    },
    [":a a@2", ":p p@1", ":p/:q q@1", ":p/:q/:a a@1", ":p/:r r@1", ":p/:r/:a a@1", ":q q@2", ":r r@2", ":s s@2"],
  ],
  [
    "an alias, and another version of a bundle's own name",
    { ".": ["a@2", "old=a@1"], "a@2": ["a@1"] },
    [":a a@2", ":a/:a a@1", ":old a@1"],
  ],
  [
    "a cycle that comes to an end needs no link",
    { ".": ["a@1", "b@1"], "a@1": ["b@2"], "b@2": ["a@2"], "a@2": ["a@1"] },
    [":a a@1", ":a/:b b@2", ":a/:b/:a a@2", ":a/:b/:a/:a a@1", ":b b@1"],
  ],
  [
    "one that does not ends in a link",
    { ".": ["a@1"], "a@1": ["a@2"], "a@2": ["a@1"] },
    [":a a@1", ":a/:a a@2", ":a/:a/:a a@1", ":a/:a/:a/:a a@2", ":a/:a/:a/:a/:a link"],
  ],
])("%s", (_, sketch, expected) => {
  const plan = planOf(sketch);
  expect(drawn(plan)).toEqual(expected);
  expect([check(plan), plan.splitPeers]).toEqual([[], []]);
});

test("a peer that two members cannot share is named", () => {
  const { splitPeers } = planOf({ ".": ["r@2"], "./lib": ["^r@1"], "./app": ["./lib", "r@1"] });
  expect(splitPeers).toEqual([{ id: "r@1.0.0", between: [join(ROOT, "app"), join(ROOT, "lib")] }]);
});

const NAMES = ["a", "b", "c", "d", "e"];
const BUNDLES = NAMES.flatMap((name) => [`${name}@1`, `${name}@2`]);
const PROJECTS = [".", "./x", "./x/in", "./y", "../out"];
const [anyName, anyBundle] = [fc.constantFrom(...NAMES), fc.constantFrom(...BUNDLES)];
const runs = { seed: 20261225, numRuns: 1000 };

function sketches(ofProject: fc.Arbitrary<string>, ofBundle: fc.Arbitrary<string>): fc.Arbitrary<Sketch> {
  return fc.record(
    Object.fromEntries([
      ...PROJECTS.map((key) => [key, fc.array(ofProject, { maxLength: 4 })] as const),
      ...BUNDLES.map((key) => [key, fc.array(ofBundle, { maxLength: 3 })] as const),
    ]),
  );
}

test("in any graph, Node finds each edge's target, and each peer that is split is named", () => {
  const edge = fc.oneof(
    { weight: 4, arbitrary: anyBundle },
    { weight: 2, arbitrary: anyBundle.map((key) => `^${key}`) },
    { weight: 1, arbitrary: fc.tuple(anyName, anyBundle).map(([slot, key]) => `${slot}=${key}`) },
    { weight: 1, arbitrary: fc.constantFrom(...PROJECTS) },
  );
  const ofBundle = fc.oneof(
    { weight: 8, arbitrary: edge },
    { weight: 1, arbitrary: anyName.map((name) => `+${name}`) },
  );
  fc.assert(
    fc.property(sketches(edge, ofBundle), (sketch) => {
      const plan = planOf(sketch);
      expect(check(plan)).toEqual(plan.splitPeers.map(({ id }) => id));
    }),
    runs,
  );
});

/** As a resolver leaves it: a peer that clashes with what a dependent sees is made private. */
function makePeersAgree(nodes: readonly TestNode[]): void {
  for (const node of nodes) {
    const seen = seenBy(node);
    for (const declarer of seen.values() as Iterable<TestNode>) {
      for (const [slot, { node: peer, dependency }] of declarer.dependencies) {
        if (dependency.visibility === "private" || (seen.get(slot) ?? node) === peer) continue;
        declarer.dependencies.set(slot, { node: peer, dependency: { ...dependency, visibility: "private" } });
        return makePeersAgree(nodes);
      }
    }
  }
}

test("where bundles agree on their peers and nothing loops, each peer is one folder", () => {
  const ofBundle = fc.oneof(
    anyBundle,
    anyBundle.map((key) => `^${key}`),
  );
  fc.assert(
    fc.property(sketches(anyBundle, ofBundle), (sketch) => {
      const plan = planOf(sketch, makePeersAgree);
      fc.pre(!drawn(plan).some((line) => line.endsWith("link")));
      expect(check(plan)).toEqual([]);
    }),
    runs,
  );
});

test("a tangle of endless cycles is not walked every way round", () => {
  const keys = Array.from({ length: 40 }, (_, index) => `p${index >> 1}@${(index % 2) + 1}`);
  const edges = fc.sample(fc.shuffledSubarray(keys, { minLength: 4, maxLength: 4 }), { ...runs, numRuns: 41 });
  const plan = planOf(Object.fromEntries([".", ...keys].map((key, index) => [key, edges[index]!])));
  expect(check(plan)).toEqual([]);
  expect(drawn(plan).some((line) => line.endsWith("link"))).toBe(true);
  expect(plan.places.length).toBeLessThan(8 * keys.length ** 2);
});

test("plans 3,000 bundles for 1,000 members with few copies", () => {
  const sketch: Sketch = { ".": [] };
  const bundleAt = (index: number, salt: number) => `p${index}@${index % 10 === 0 && salt % 7 === 0 ? 2 : 1}`;
  for (let index = 0; index < 3000; index++) {
    const below = [1, 2, 3, 4].map((step) => index * 2 + step).filter((each) => each < 3000);
    sketch[`p${index}@1`] = [...below.map((each) => bundleAt(each, index)), ...(index % 5 ? [] : ["^react@1"])];
  }
  for (let index = 0; index < 1000; index++) {
    const own = Array.from({ length: 20 }, (_, step) => bundleAt((index * 37 + step * 151) % 3000, index));
    sketch[`./packages/${index}`] = [...own, "^react@1", `./packages/${(index + 1) % 1000}`];
  }
  const plan = planOf(sketch);
  expect(check(plan)).toEqual([]);
  expect(plan.places.length).toBeLessThan(5000);
});
