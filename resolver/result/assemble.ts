import { factsOf } from "../explain/proof.js";
import { heldBackOf, reasonFrom, whyNotNewer } from "../explain/reasons.js";
import { UnsatisfiableError } from "../explain/unsatisfiable.js";
import type { Domain } from "../model/domain.js";
import type { Fact, HeldBack, Reason } from "../model/fact.js";
import { breadthFirst } from "../model/graph.js";
import type { ResolvedEdge, ResolvedNode } from "../model/node.js";
import type { Preferences } from "../model/preferences.js";
import type { Variant } from "../model/release.js";
import { isDeclaredPeer, type Requirement } from "../model/requirement.js";
import { type Omitted, Resolution } from "../model/resolution.js";
import { isMemberSlot } from "../model/workspace-source.js";
import type { SolvedScopes } from "../scope/problem.js";
import type { Trace } from "../scope/trace.js";
import { ownChoicesOf, projectsIn } from "../search/agreement.js";
import { type DomainEdge, DomainGraph } from "./domain-graph.js";
import { keysOf } from "./keys.js";

/** Makes the resolution that a caller sees. `heldRoot` is set if a spec did not get its best version. */
export function assemble(
  answer: SolvedScopes,
  preferences: Preferences,
  heldRoot: HeldBack | undefined,
  trace: Trace | undefined,
  rootTag?: string,
): Resolution {
  const graph = new DomainGraph(answer);
  if (trace) traceMisfits(graph, trace);
  if (!graph.fitsPlatform(graph.root))
    throw new UnsatisfiableError(graph.root.variant.name, graph.whyMisfit(graph.root));
  const shown = graph.root.variant.release.list.selection.workspace?.shown;
  const isShown = ({ from, requirement: { slot, spec } }: DomainEdge): boolean =>
    !shown || from !== graph.root || shown.has(isMemberSlot(slot) ? spec : ".");
  const edgesOf = (domain: Domain): DomainEdge[] =>
    graph.edgesOf(domain).filter((edge) => graph.fitsPlatform(edge.to) && isShown(edge));

  const keys = keysOf(graph.domains);
  const domains = breadthFirst([graph.root], (domain) => edgesOf(domain).map(({ to }) => to));
  const nodes = new Map(
    [...domains].map((domain) => [domain, nodeOf(domain, keys.get(domain) ?? "", edgesOf(domain))]),
  );
  for (const [domain, { dependencies }] of nodes) {
    for (const { requirement, to } of edgesOf(domain)) {
      const node = nodes.get(to);
      if (node) dependencies.set(requirement.slot, { dependency: requirement, node });
    }
  }

  const [root] = nodes.values();
  if (!root) throw new Error("A resolution has a root");
  const direct = [...new Set([answer.root, ...projectsIn(answer)])].flatMap(ownChoicesOf);
  const heldBack = [heldRoot, ...direct.map((choice) => heldBackOf(choice, preferences))];
  return new Resolution({
    root,
    nodes: [...nodes.values()],
    heldBack: heldBack.filter((held) => held !== undefined),
    omitted: omittedFrom(answer, graph, domains),
    rootTag,
    whyNotNewer: (node) => {
      const reasons = new Map<string, Reason>();
      if (node === root && heldRoot) reasons.set(heldRoot.reason, heldRoot);
      for (const { added, choices } of answer.solutions.values()) {
        for (const [slot, domain] of added) {
          const choice = nodes.get(graph.representative(domain)) === node ? choices.get(slot) : undefined;
          const reason = choice && whyNotNewer(choice);
          if (reason?.reason) reasons.set(reason.reason, reason);
        }
      }
      return [...reasons.values()];
    },
  });
}

/** The search knows nothing of platforms, so a logger hears only now of what is meant for another. */
function traceMisfits(graph: DomainGraph, trace: Trace): void {
  for (const { from, requirement, to } of graph.domains.flatMap((domain) => graph.edgesOf(domain))) {
    if (graph.fitsPlatform(to)) continue;
    const visit = trace.enter({ dependent: from.variant, requirement });
    visit.drop(to.variant.release, () => reasonFrom(graph.whyMisfit(to)));
  }
  const { root } = graph;
  if (graph.fitsPlatform(root)) return;
  trace.enterOwner(root.variant, undefined).drop(root.variant.release, () => reasonFrom(graph.whyMisfit(root)));
}

function nodeOf(
  { variant: { release, requirements } }: Domain,
  key: string,
  edges: readonly DomainEdge[],
): ResolvedNode & { dependencies: Map<string, ResolvedEdge> } {
  const { candidate, list, id } = release;
  if (!candidate) throw new Error(`${key} was refused, yet it is in the answer`);
  const { storage } = list.listing;
  const stored =
    storage === undefined ? undefined : ({ type: "storage", storage, tarball: candidate.tarball } as const);
  const clashing = edges.filter(
    ({ requirement, to }) => isDeclaredPeer(requirement) && !to.variant.release.meets(requirement),
  );
  const missing = requirements.filter(
    ({ excused, slot }) => excused && !edges.some(({ requirement }) => requirement.slot === slot),
  );
  return {
    key,
    id,
    manifest: candidate.manifest,
    storage,
    integrity: candidate.integrity,
    lentFrom: list.external?.folder,
    locator: list.external ? list.external.locator : stored,
    context: list.context,
    dependencies: new Map(),
    unmet: [...clashing.map(({ requirement }) => requirement), ...missing].map(({ slot }) => slot),
  };
}

function omittedFrom(answer: SolvedScopes, graph: DomainGraph, domains: ReadonlySet<Domain>): Omitted[] {
  const omitted = new Map<string, Omitted>();
  const omit = (variant: Variant, { slot, spec }: Requirement, facts: readonly Fact[]): void => {
    const dependent = variant.release.id.toString();
    const forOtherPlatform = facts.at(-1)?.kind === "platform";
    omitted.set(`${dependent} ${slot}`, { dependent, name: slot, range: spec, forOtherPlatform, ...reasonFrom(facts) });
  };
  for (const domain of domains) {
    for (const omission of answer.solutions.get(domain)?.omissions ?? []) {
      omit(omission.dependent, omission.requirement, factsOf(omission.obstacle()));
    }
    for (const { requirement, to } of graph.edgesOf(domain)) {
      if (requirement.need === "optional" && !graph.fitsPlatform(to))
        omit(domain.variant, requirement, graph.whyMisfit(to));
    }
  }
  return [...omitted.values()];
}
