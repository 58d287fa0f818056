// For a finding that the declared ranges keep: what is in the way, and a change that has been seen to clear it.
import { compareVersions, isPrerelease, newestFirst } from "../../../bundle/versions/version.js";
import { groupedBy } from "../../../resolver/model/graph.js";
import { quoteForShell } from "../../processes/shell.js";
import { type RewrittenRanges, specFor, withSpecs, type WrittenRange, WrittenRanges } from "../upgrades/ranges.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import type { AuditRemedy, UnfixedBundle, Vulnerability } from "./report.js";
import { allows, type GraphEdge, isStoredNode, type LookupNode, storedVersionOf } from "./resolved-graph.js";
import type { TrialRequest, FixTrials } from "./trials.js";

/** A member's own dependency, and where its range is written. */
interface DirectEdge extends GraphEdge {
  readonly member: Member;
  readonly written: readonly WrittenRange[];
}

const MAX_OVERRIDES_TRIED = 3;
const FIX = "rookery audit --fix";

/** `trials` start from the lock as it is after the fix. */
export async function explainUnfixed(trials: FixTrials, findings: readonly Vulnerability[]): Promise<UnfixedBundle[]> {
  const { before, open } = trials;
  const ranges = new WrittenRanges(open.workspace);
  const direct = before.edges.flatMap((edge): DirectEdge | [] => {
    const member = before.memberAt(edge.from);
    return member && isStoredNode(edge.to) ? { ...edge, member, written: ranges.of(member, edge.slot) } : [];
  });
  const widened = await withoutUpperBounds(trials, direct);

  const unfixed: UnfixedBundle[] = [];
  for (const [id, clear] of groupedBy(findings, ({ name, version }) => `${name}@${version}`)) {
    const edges = before.edgesTo(id);
    const node = edges[0]?.to;
    if (!node) throw new Error(`${id} has a finding, and is not in the graph`);
    const { name, version } = node.manifest;
    const sound = await soundVersionsOf(node, trials);
    const holding = edges.filter(({ dependency }) => sound.length > 0 && !sound.some((to) => allows(dependency, to)));
    const heldBy = new Map(holding.map(({ from, dependency }) => [before.labelOf(from), dependency.spec]));
    unfixed.push({
      name,
      version,
      heldBy: Array.from(heldBy, ([dependent, range]) => ({ dependent, range })),
      reason: holding.length > 0 ? [] : await reasonOf(trials, clear, sound.length > 0),
      remedy: (await byNewRanges(trials, clear, direct, widened)) ?? (await byOverrides(trials, clear, holding, sound)),
    });
  }
  return unfixed;
}

/** The other versions of its name that have no advisory: those above it, and then those below, each nearest first. */
async function soundVersionsOf(node: LookupNode, trials: FixTrials): Promise<string[]> {
  const { name, version: locked } = node.manifest;
  const listed = (await node.context.find(name))?.listed.versions ?? [];
  const versions = newestFirst(listed.filter((version) => isPrerelease(locked) || !isPrerelease(version)));
  await trials.auditor.known.askAbout(versions.map((version) => ({ ...storedVersionOf(node), version })));
  const sound = versions.filter((version) => trials.advisoriesOn(name, version).length === 0);
  const isAbove = (version: string): boolean => compareVersions(version, locked) > 0;
  return [...sound.filter(isAbove).reverse(), ...sound.filter((version) => !isAbove(version))];
}

async function reasonOf(
  trials: FixTrials,
  clear: readonly Vulnerability[],
  hasSound: boolean,
): Promise<readonly string[]> {
  if (!hasSound) return ["Every version has an advisory."];
  const trial = await trials.run({ clear });
  return "reasons" in trial ? trial.reasons : [`The other changes have made room for it. Run \`${FIX}\` again.`];
}

/** The workspace in which each member's dependency may take any version from the locked one on. */
function withoutUpperBounds({ open }: FixTrials, direct: readonly DirectEdge[]): Promise<RewrittenRanges> {
  const newestFirstEdges = direct.toSorted((a, b) => compareVersions(b.to.manifest.version, a.to.manifest.version));
  // Members may share a catalog's entry, and the oldest of their versions is the last to set it.
  const specs = newestFirstEdges.flatMap(({ written, to }) =>
    written.map((range) => {
      const alias = range.spec.startsWith("npm:") ? `npm:${range.name}@` : "";
      return [range, `${alias}>=${to.manifest.version}`] as const;
    }),
  );
  return withSpecs(open, new Map(specs));
}

/** With no upper bounds, the resolver shows which ranges must change, and the oldest versions that will do. */
async function byNewRanges(
  trials: FixTrials,
  clear: readonly Vulnerability[],
  direct: readonly DirectEdge[],
  widened: RewrittenRanges,
): Promise<AuditRemedy | undefined> {
  const trial = await trials.run({ clear, workspace: widened.workspace, options: { prefer: "oldest" } });
  if ("reasons" in trial) return undefined;
  const moved = direct.flatMap((edge) => {
    const version = trial.graph.targetsLike(edge)[0]?.manifest.version;
    const isOutside =
      version !== undefined && version !== edge.to.manifest.version && !allows(edge.dependency, version);
    return isOutside ? edge.written.map((range) => ({ ...edge, range, spec: specFor(range, version) })) : [];
  });
  const { workspace, ranges } = await withSpecs(trials.open, new Map(moved.map(({ range, spec }) => [range, spec])));
  if (ranges.length === 0) return undefined;

  // `add` writes neither a catalog, nor a peer's range beside another, nor `rookery.dependencies`.
  const needsEditing = moved.some(({ range }) => range.catalog ?? (range.isPeer || range.parents.length > 1));
  const adds = [...groupedBy(moved, ({ member }) => member)].map(([member, own]) => {
    const specs = own.map(({ slot, spec }) => `${slot}@${spec}`);
    const filter = member.path === ROOT_PATH ? [] : ["--filter", workspace.labelOf(member)];
    return ["rookery add", ...[...new Set(specs), ...filter].map(asWord)].join(" ");
  });
  const commands = await commandsFor(trials, { clear, workspace }, needsEditing ? [] : adds);
  return commands && { ranges, overrides: {}, needsEditing, commands };
}

/** Overrides only the ranges that are in the way, so that each ends with the version that has it. */
async function byOverrides(
  trials: FixTrials,
  clear: readonly Vulnerability[],
  holding: readonly GraphEdge[],
  sound: readonly string[],
): Promise<AuditRemedy | undefined> {
  if (holding.length === 0) return undefined;
  const majorOf = (version = ""): string | undefined => /^(?:0\.)*\d+/.exec(version)?.[0];
  const firstOfEachMajor = sound.filter((version, at) => majorOf(version) !== majorOf(sound[at - 1]));
  for (const version of firstOfEachMajor.slice(0, MAX_OVERRIDES_TRIED)) {
    const rules = holding.map(({ from, slot, to }) => {
      const { name, version: locked } = to.manifest;
      const key = isStoredNode(from) ? `${from.id.toString()}>${slot}` : slot;
      const range = compareVersions(version, locked) > 0 ? `^${version}` : version;
      return [key, slot === name ? range : `npm:${name}@${range}`] as const;
    });
    const overrides = Object.fromEntries(rules);
    const commands = await commandsFor(trials, { clear, options: { overrides } }, []);
    if (commands) return { ranges: [], overrides, needsEditing: true, commands };
  }
  return undefined;
}

/** Tries the change as it will be made. An install alone keeps each locked version that still fits, so it may not do. */
async function commandsFor(
  trials: FixTrials,
  change: TrialRequest,
  adds: readonly string[],
): Promise<readonly string[] | undefined> {
  const plain = await trials.run({ ...change, isPlain: true });
  if (!("reasons" in plain)) return adds.length > 0 ? adds : ["rookery install"];
  return "reasons" in (await trials.run(change)) ? undefined : [...adds, FIX];
}

function asWord(text: string): string {
  return /^[\w@./:-]+$/.test(text) ? text : quoteForShell(text);
}
