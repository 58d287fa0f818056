// Takes one world through an install and what follows it.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { diffLines } from "diff";
import { expect } from "vitest";
import { openRepository, type Repository, RookeryError } from "../../../../repository/index.js";
import type { ResolvedNode } from "../../../../resolver/model/node.js";
import type { ResolutionJson } from "../../../../resolver/model/resolution.js";
import { isMemberSlot } from "../../../../resolver/model/workspace-source.js";
import { temporaryFolder, writeFiles } from "../../../support/bundles.js";
import { startRegistry } from "../../../support/registry.js";
import { filesOf, routesOf } from "./files.js";
import { asksTheImpossible, type Edge, edgesOf, faultsOf, lineOf, mayGrow, sharableVersions } from "./referee.js";
import { resolveFromMembers, stampsBelow } from "./tree.js";
import { type Package, VERSIONS, type World } from "./worlds.js";

/** A node of six lines, its spec and its edge, and the lines around those that gain a comma or a brace. */
const MAX_LINES_CHANGED = 16;
const UNRELATED: Package = { name: "unrelated", version: "1.0.0", needs: [] };

/** What a world turned out to exercise. */
export interface Outcome {
  readonly result: "installed" | "lenient" | "impossible";
  readonly edges: readonly Edge[];
  readonly sharedNames: number;
}

/** A world's workspace on disk, beside its registry. */
export async function setUp(world: World) {
  const base = temporaryFolder();
  const folder = join(base, "workspace");
  writeFiles(folder, filesOf(world));
  const { url, routes, stop } = await startRegistry();
  const publish = (bundles: readonly Package[]) => Object.assign(routes, routesOf(bundles, url));
  publish(world.bundles);

  const lockText = () => readFileSync(join(folder, "rookery.lock"), "utf8");
  return {
    folder,
    publish,
    lockText,
    edges: () => edgesOf(resolveFromMembers(folder, world), JSON.parse(lockText())),
    /** In a new repository each time, as a command is. */
    async run<Result>(work: (repository: Repository) => Promise<Result>, path = "."): Promise<Result> {
      const storages = [{ type: "server", url }] as const;
      const repository = await openRepository({ cwd: join(folder, path), home: join(base, "home"), storages });
      return work(repository).finally(() => repository.close());
    },
    remove() {
      stop();
      rmSync(base, { recursive: true });
    },
  };
}

type Site = Awaited<ReturnType<typeof setUp>>;
type Options = { readonly lenientPeers?: boolean };

export async function tryWorld(world: World): Promise<Outcome> {
  const site = await setUp(world);
  try {
    const attempt = (options: Options) => site.run((each) => each.install(options)).catch(unsatisfiable);
    const strict = await attempt({});
    const options = strict instanceof Error ? { lenientPeers: true } : {};
    const report = strict instanceof Error ? await attempt(options) : strict;
    expect(report instanceof Error, String(report)).toBe(asksTheImpossible(world));
    if (report instanceof Error) return { result: "impossible", edges: [], sharedNames: 0 };

    const edges = site.edges();
    expect(faultsOf(edges, world, report.warnings), "faulty edges").toEqual([]);
    const sharable = [...sharableVersions(edges, world)];
    const split = sharable.filter(([, versions]) => versions.size > 1);
    expect(split, "names that the members could share").toEqual([]);

    await expectSettled(site, options, edges);
    // A dependency that comes in may be an optional peer of others, and so rename their nodes in the lock.
    const grows = mayGrow(edges, world);
    if (!grows) await expectResolvesAsLocked(site, options);
    site.publish([...world.bundles.flatMap(withNewer), UNRELATED]);
    if (!grows) await expectResolvesAsLocked(site, options);
    const { path } = world.members[world.adder % world.members.length];
    await expectAddingMovesNothing(site, options, path, grows);
    return { result: report === strict ? "installed" : "lenient", edges, sharedNames: sharable.length };
  } finally {
    site.remove();
  }
}

function unsatisfiable(error: unknown): RookeryError {
  if (error instanceof RookeryError && error.code === "UNSATISFIABLE") return error;
  throw error;
}

/** Each major version gets a later release, with the needs of its first. */
function withNewer(bundle: Package): Package[] {
  const isFirst = bundle.version !== VERSIONS[1];
  return isFirst ? [bundle, { ...bundle, version: bundle.version.replace(".0.", ".7.") }] : [bundle];
}

const linesOf = (edges: readonly Edge[]) => new Set(edges.map((edge) => `${edge.from.isMember} ${lineOf(edge)}`));

async function expectSettled({ folder, run, edges, lockText }: Site, options: Options, before: readonly Edge[]) {
  const [stamps, lock] = [stampsBelow(folder), lockText()];
  for (const frozen of [false, true]) {
    const report = await run((each) => each.install({ ...options, frozen }));
    expect(report, "a second install").toMatchObject({ upToDate: true, changes: [] });
    expect(stampsBelow(folder), "the files after a second install").toEqual(stamps);
  }
  // Those two may have stopped at the record of the last install. This one has only the lock to go by.
  for (const { from } of before) rmSync(join(folder, from.path, "node_modules"), { recursive: true, force: true });
  await run((each) => each.install({ ...options, frozen: true }));
  expect(linesOf(edges()), "the edges after a frozen install").toEqual(linesOf(before));
  expect(lockText()).toBe(lock);
}

async function expectResolvesAsLocked({ run, lockText }: Site, options: Options) {
  const { root, nodes } = await run((each) => each.resolveProject(options));
  const lock: ResolutionJson = JSON.parse(lockText());
  // The lock names a project by its place, so that a release does not touch it.
  const keyOf = (node: ResolvedNode) =>
    node === root ? lock.root : node.locator?.type === "link" ? `link:${node.locator.path}` : node.key;
  const resolved = [...nodes.values()].flatMap((from) =>
    [...from.dependencies]
      .filter(([slot]) => !isMemberSlot(slot))
      .map(([slot, { node }]) => `${keyOf(from)} > ${slot} > ${keyOf(node)}`),
  );
  const locked = Object.entries(lock.nodes).flatMap(([from, { dependencies }]) =>
    Object.entries(dependencies).map(([slot, to]) => `${from} > ${slot} > ${to}`),
  );
  expect(resolved.sort(), "the edges of resolveProject").toEqual(locked.sort());
}

async function expectAddingMovesNothing(site: Site, options: Options, path: string, grows: boolean) {
  const [lock, before] = [site.lockText(), linesOf(site.edges().filter(({ to }) => to))];
  await site.run((each) => each.add(UNRELATED.name, options), path);
  const after = [...linesOf(site.edges().filter(({ to }) => to))].filter((line) => !grows || before.has(line));
  expect(new Set(after), "the edges after adding").toEqual(before);
  const { nodes }: ResolutionJson = JSON.parse(site.lockText());
  expect(Object.values(nodes).filter(({ dependencies }) => UNRELATED.name in dependencies)).toHaveLength(1);

  if (grows) return;
  const changes = diffLines(lock, site.lockText()).filter(({ added, removed }) => added || removed);
  const count = changes.reduce((sum, part) => sum + part.count, 0);
  expect(count, `changed lines: ${changes.map(({ value }) => value).join("")}`).toBeLessThanOrEqual(MAX_LINES_CHANGED);
}
