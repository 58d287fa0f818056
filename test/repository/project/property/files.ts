// A world as the files of a workspace and the replies of a registry.
import { posix } from "node:path";
import { bundleTarball, type Files, integrityOf } from "../../../support/bundles.js";
import { packument, type Route } from "../../../support/registry.js";
import type { Kind, Member, Need, Override, Package, World } from "./worlds.js";

const FIELDS: Record<Kind, string> = {
  dependency: "dependencies",
  dev: "devDependencies",
  optional: "optionalDependencies",
  peer: "peerDependencies",
  "optional peer": "peerDependencies",
};
const PATTERNS = ["packages/*", "apps/*", "packages/*/inner"];

export function filesOf({ members, manager, layout, overrides }: World): Files {
  const specOf = (from: Member, need: Need): string => {
    if (need.via !== "path") return need.via ?? plainSpecOf(need);
    const { path = "" } = members.find(({ name }) => name === need.name) ?? {};
    return `workspace:./${posix.relative(from.path, path)}`;
  };
  const manifests = members.map((member) => manifestOf(member, (need) => specOf(member, need)));
  const listed = members.flatMap(({ needs }) => needs).filter(({ via }) => via === "catalog:");
  const catalog = Object.fromEntries(listed.map(({ name, range }) => [name, range]));

  // Each manager has a way to write two of the three kinds of override. Rookery's own field takes the third.
  const isTheirs = ({ reach }: Override) => reach !== (manager === "npm" ? "child" : "below");
  const [theirs, ours] = [rulesOf(overrides.filter(isTheirs)), rulesOf(overrides.filter((each) => !isTheirs(each)))];
  const forPnpm = { packages: PATTERNS, linkWorkspacePackages: true, catalog, overrides: theirs };
  const root =
    manager === "npm"
      ? {
          workspaces: PATTERNS,
          overrides: theirs,
          rookery: { layout, overrides: ours, catalogs: { default: catalog } },
        }
      : { rookery: { overrides: ours } };
  return {
    ...Object.fromEntries(members.map(({ path }, index) => [`${path}/package.json`, manifests[index]])),
    "./package.json": { ...manifests[0], ...root },
    // JSON is YAML too.
    ...(manager === "pnpm" && {
      "pnpm-workspace.yaml": { ...forPnpm, nodeLinker: layout === "linked" ? "isolated" : layout },
    }),
  };
}

export function routesOf(bundles: readonly Package[], url: string): Record<string, Route> {
  const routes: Record<string, Route> = {};
  const byName = new Map<string, Record<string, object>>();
  for (const bundle of bundles) {
    const { name, version } = bundle;
    const manifest = manifestOf(bundle, plainSpecOf);
    const tarball = bundleTarball(manifest);
    const path = `/${name}/-/${posix.basename(name)}-${version}.tgz`;
    routes[path] = (response) => response.end(tarball);
    const dist = { tarball: url + path, integrity: integrityOf(tarball) };
    byName.set(name, { ...byName.get(name), [version]: { ...manifest, dist } });
  }
  for (const [name, versions] of byName) routes[`/${name.replace("/", "%2F")}`] = packument(versions);
  return routes;
}

function plainSpecOf({ slot, name, range }: Need): string {
  return slot === name ? range : `npm:${name}@${range}`;
}

function manifestOf({ name, version, needs }: Package, specOf: (need: Need) => string): object {
  const fields: Record<string, object> = {};
  const declare = (field: string, slot: string, value: unknown) =>
    (fields[field] = { ...fields[field], [slot]: value });
  for (const need of needs) {
    declare(FIELDS[need.kind], need.slot, specOf(need));
    if (need.kind === "optional peer") declare("peerDependenciesMeta", need.slot, { optional: true });
  }
  return { name, version, ...fields };
}

function rulesOf(overrides: readonly Override[]): object {
  const rules: Record<string, string | object> = {};
  for (const { name, range, reach, parent } of overrides) {
    if (reach === "below") rules[parent] = { ...(rules[parent] as object), [name]: range };
    else rules[reach === "all" ? name : `${parent}>${name}`] = range;
  }
  return rules;
}
