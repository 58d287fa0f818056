// Generates a registry's bundles and a workspace over them, as plain data.
import fc from "fast-check";

export type Kind = "dependency" | "dev" | "optional" | "peer" | "optional peer";

export interface Need {
  readonly kind: Kind;
  /** The name that is imported. It differs from `name` for an alias. */
  readonly slot: string;
  readonly name: string;
  readonly range: string;
  /** How a member spells it, if not as the plain range. */
  readonly via?: "catalog:" | "workspace:*" | "workspace:^" | "workspace:^1" | "path";
}

export interface Package {
  readonly name: string;
  readonly version: string;
  readonly needs: readonly Need[];
}

export interface Member extends Package {
  readonly path: string;
}

export interface Override {
  readonly name: string;
  readonly range: string;
  /** Everywhere, for the parent's own dependency, or for all below the parent. */
  readonly reach: "all" | "child" | "below";
  readonly parent: string;
}

export interface World {
  readonly bundles: readonly Package[];
  /** The root first. */
  readonly members: readonly Member[];
  readonly manager: "npm" | "pnpm";
  readonly layout: "linked" | "hoisted";
  readonly overrides: readonly Override[];
  /** Picks the member that gets a new dependency. */
  readonly adder: number;
}

export const NAMES = ["a", "b", "c", "d", "e", "@s/f", "g", "h"];
export const VERSIONS = ["1.0.0", "1.1.0", "2.0.0"];
/** No version is in it. */
export const IMPOSSIBLE = "^9";

/** The last is in the folder of another. */
const PATHS = [".", "packages/one", "packages/two", "apps/web", "packages/one/inner"];
const MEMBER_NAMES = ["top", "one", "@w/two", "web", "inner"];

const weighted = <Value>(...choices: [number, Value][]) =>
  fc.constantFrom(...choices.flatMap(([weight, value]) => Array<Value>(weight).fill(value)));
const bySlot = (need: fc.Arbitrary<Need>, minLength: number, maxLength: number) =>
  fc.uniqueArray(need, { selector: ({ slot }) => slot, minLength, maxLength });

const name = fc.constantFrom(...NAMES);
// Each has 1.0.0 or 2.0.0 in it. Only 1.1.0 is ever broken, so nothing but a peer or a member can leave no answer.
const range = weighted([3, "^1"], [2, "^2"], [3, "*"], [1, "~1.0"], [2, ">=1.1"], [1, "1.0.0 || 2"]);
const peerRange = weighted([5, "*"], [2, "^1"], [2, "^2"], [1, ">=1.1"]);
// As in real graphs, most peers are on a few hosts.
const host = fc.oneof({ weight: 3, arbitrary: fc.constantFrom("a", "b") }, name);

const needOf = (kind: fc.Arbitrary<Kind>, names: fc.Arbitrary<string>, ranges: fc.Arbitrary<string>) =>
  fc.record({ kind, name: names, range: ranges }).map((need): Need => ({ ...need, slot: need.name }));
const dependency = needOf(fc.constant("dependency"), name, range);
const peer = needOf(weighted<Kind>([2, "peer"], [1, "optional peer"]), host, peerRange);
const optional = needOf(
  fc.constant("optional"),
  name,
  fc.oneof({ weight: 3, arbitrary: range }, fc.constant(IMPOSSIBLE)),
);
const aliasAs = (slot: fc.Arbitrary<string>) => fc.tuple(dependency, slot).map(([need, slot]) => ({ ...need, slot }));

const needOfBundle = fc.oneof(
  { weight: 8, arbitrary: dependency },
  { weight: 5, arbitrary: peer },
  optional,
  // An alias may take the name of a host, and then stands in for it as a peer.
  aliasAs(fc.constantFrom("alias", "alias", "a")),
);

function bundle(name: string, version: string): fc.Arbitrary<Package> {
  const missing: Need = { kind: "dependency", slot: "absent", name: "absent", range: IMPOSSIBLE };
  const isBroken = version === "1.1.0" ? weighted([7, false], [1, true]) : fc.constant(false);
  return fc.tuple(bySlot(needOfBundle, 0, 3), isBroken).map(([needs, broken]) => ({
    name,
    version,
    needs: [...needs.filter(({ slot }) => slot !== name), ...(broken ? [missing] : [])],
  }));
}

function member(index: number, names: readonly string[], catalog: Record<string, string>): fc.Arbitrary<Member> {
  const kind = weighted<Kind>([3, "dependency"], [1, "dev"]);
  const others = names.filter((_, other) => other > 0 && other !== index);
  const toMember = fc
    .tuple(
      needOf(kind, fc.constantFrom(...others), fc.constantFrom("*", "^1")),
      fc.constantFrom<Need["via"]>(undefined, undefined, "workspace:*", "workspace:^", "workspace:^1", "path"),
    )
    .map(([need, via]) => ({ ...need, via }));
  const need = fc.oneof(
    { weight: 70, arbitrary: needOf(kind, name, range) },
    { weight: 30, arbitrary: needOf(kind, host, range) },
    { weight: 50, arbitrary: toMember },
    {
      weight: 30,
      arbitrary: dependency.map((each): Need => ({ ...each, range: catalog[each.name], via: "catalog:" })),
    },
    { weight: 25, arbitrary: peer },
    { weight: 10, arbitrary: optional },
    { weight: 10, arbitrary: aliasAs(fc.constant("alias")) },
    needOf(kind, name, fc.constant(IMPOSSIBLE)),
  );
  const isAlsoDev = fc.boolean();
  return fc.tuple(bySlot(need, index === 0 ? 0 : 2, index === 0 ? 2 : 5), isAlsoDev).map(([all, alsoDev]) => {
    const needs = all.filter(({ slot }) => slot !== names[index]);
    const twins = needs.flatMap((each): Need[] => (alsoDev && each.kind === "peer" ? [{ ...each, kind: "dev" }] : []));
    return { path: PATHS[index], name: names[index], version: "1.5.0", needs: [...needs, ...twins] };
  });
}

const members = fc
  .record({
    count: fc.integer({ min: 3, max: PATHS.length }),
    catalog: fc.record(Object.fromEntries(NAMES.map((each) => [each, range]))),
    // A member may have a published name, and then bundles depend on it too.
    first: weighted([4, MEMBER_NAMES[1]], [1, "h"]),
  })
  .chain(({ count, catalog, first }) => {
    const names = MEMBER_NAMES.with(1, first).slice(0, count);
    return fc.tuple(...names.map((_, index) => member(index, names, catalog)));
  });

const override = fc.record<Override>({
  name: fc.constantFrom(...NAMES.slice(0, 4)),
  range: fc.constantFrom("1.0.0", "^2"),
  reach: fc.constantFrom("all", "child", "below"),
  parent: fc.constantFrom(...NAMES.slice(4, 7)),
});

export const worlds: fc.Arbitrary<World> = fc.noBias(
  fc.record<World>({
    bundles: fc.tuple(...NAMES.flatMap((each) => VERSIONS.map((version) => bundle(each, version)))),
    members,
    manager: fc.constantFrom("npm", "pnpm"),
    layout: fc.constantFrom("linked", "hoisted"),
    overrides: fc.uniqueArray(override, { selector: (each) => each.name, maxLength: 2 }),
    adder: fc.nat(PATHS.length),
  }),
);
