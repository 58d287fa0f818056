import { RookeryError } from "../bundle/errors.js";
import { platformWith } from "../bundle/platform.js";
import { parseSpec } from "../bundle/spec.js";
import { factsOf } from "./explain/proof.js";
import { mayReadNewer, reasonFrom, whyNotNewer } from "./explain/reasons.js";
import { UnsatisfiableError } from "./explain/unsatisfiable.js";
import { Budget } from "./model/budget.js";
import { CandidateCache } from "./model/candidate-cache.js";
import type { Fact, HeldBack } from "./model/fact.js";
import { Locked } from "./model/locked.js";
import { lockedEdgesIn } from "./model/locked-edges.js";
import { checkOptions, type DomainOptions } from "./model/options.js";
import { Preferences } from "./model/preferences.js";
import type { Variant } from "./model/release.js";
import type { Resolution } from "./model/resolution.js";
import { type SearchSource, type SpecsOrManifest, untilArrived } from "./model/source.js";
import { assemble } from "./result/assemble.js";
import type { Cause } from "./scope/cause.js";
import { flatten } from "./scope/lemma.js";
import type { SearchContext, SolvedScopes } from "./scope/problem.js";
import { Trace } from "./scope/trace.js";
import { withMembersAgreeing } from "./search/agreement.js";
import { forecast } from "./search/forecast.js";
import { hasOnlyFirstChoices, widenAhead } from "./search/narrow-listings.js";
import { readRoot, specsIn } from "./search/root.js";
import { findAnswer, type RequiredAnswer } from "./search/search.js";
import { suggest } from "./search/suggestions.js";
import { readArguments } from "./source/arguments.js";
import { type SearchRun, withRestarts } from "./source/restarts.js";

const ACROSS_PLATFORMS =
  "Some of these are meant for different platforms, and cannot hold together in one lock. " +
  "List the platforms that the project needs under rookery.platforms in its package.json.";
const LENIENCY = "To install in spite of a peer clash, add --lenient-peers, or set rookery.lenientPeers.";
const MAX_REMARKS = 3;
const MAX_ASKED_FOR_REMARKS = 20;

/** One resolution from start to end: the arguments, the search, and the source's own checks of the answer. */
export async function resolve(written: unknown, given: unknown, options: DomainOptions<unknown>): Promise<Resolution> {
  checkOptions(options);
  const { root, source, context } = await readArguments(written, given, options);
  const budget = new Budget(options.timeoutMs, options.signal);
  const searchIn = (within: SearchSource, withoutSuggestions = options.withoutSuggestions): Promise<Resolution> => {
    const search = (run: SearchRun): Promise<Resolution> =>
      searchOnce(root, within, budget, { ...options, ...run, context, withoutSuggestions });
    return withRestarts(search, within, budget, options.logger);
  };
  try {
    const proposal = source.propose && (await budget.wait(source.propose()));
    // Whatever is wrong with a proposal, the search finds a better answer or explains the failure.
    const checked = proposal && (await searchIn(proposal.source, true).catch(unlessExpected));
    const holds = checked && proposal.holds(checked);
    const resolution = holds ? checked : await searchIn(source);
    await (holds ? proposal.source : source).verify?.(resolution);
    source.onResolved?.(resolution);
    return resolution;
  } catch (error) {
    const failure = await withRemark(error, root, source, options).catch((outage: unknown) => outage);
    source.onFailed?.(failure);
    throw failure;
  }
}

function unlessExpected(error: unknown): undefined {
  if (!(error instanceof RookeryError)) throw error;
}

async function withRemark(
  error: unknown,
  root: SpecsOrManifest,
  source: SearchSource,
  { limits }: DomainOptions<unknown>,
): Promise<unknown> {
  if (!(error instanceof RookeryError) || error.code !== "BUNDLE_NOT_FOUND") return error;
  const remark = await source.remarkOnSpecs?.(specsIn(root), limits?.rangeDepth);
  return remark ? new RookeryError(error.code, `${error.message}. ${remark}`, { hint: error.hint }) : error;
}

/** The root, the search, and the answer or the explanation. */
async function searchOnce(
  root: SpecsOrManifest,
  source: SearchSource,
  budget: Budget,
  options: DomainOptions<unknown> & SearchRun,
): Promise<Resolution> {
  const { prefer = "shared", kinds = [], logger, platforms, workspace, fetchesRanges } = options;
  const lockedEdges = options.lockedEdges ?? (options.locked && lockedEdgesIn(options.locked));
  const locked = new Locked(lockedEdges, workspace?.addPeers);
  const selection = {
    kinds: [...new Set(["runtime", ...kinds.filter((kind) => kind !== "dev")])],
    projectKinds: options.kinds ?? ["runtime", "dev"],
    workspace,
    dependenciesOf: options.dependenciesOf,
    locked,
    platform: platformWith(options.platform),
    platforms: platforms === "all" ? platforms : platforms?.map((parts) => platformWith(parts)),
  };
  const preferences = new Preferences(prefer, locked);
  const candidates = new CandidateCache(
    source,
    options.context,
    selection,
    budget,
    preferences,
    fetchesRanges,
    options.onLacking,
  );
  const peers = options.strictPeers ? "strict" : options.lenientPeers ? "lenient" : "default";
  const trace = logger && new Trace(logger, candidates, budget);
  const context: SearchContext = { candidates, preferences, locked, budget, trace, peers };
  try {
    const roots = await readRoot(root, options, context);
    const [best] = roots();
    if (best && source.isNarrow) await budget.wait(widenAhead(best, context));
    if (best && options.onLikely) await budget.wait(forecast(best, context, options.onLikely));
    const outcome = await findAnswer(roots, context);
    if ("answer" in outcome) {
      const { search, answer } = await withMembersAgreeing(outcome, preferences);
      const complete = await search.withOptionalPeersShared(await search.withOptional(answer));
      if (source.isNarrow && !hasOnlyFirstChoices(complete, context)) {
        throw new RookeryError("UNSATISFIABLE", "The locked versions alone do not show which answer is best");
      }
      if (source.isAsync || source.isPartial) await budget.wait(fetchForWhy(complete));
      const rootTag = typeof root === "string" ? parseSpec(root, options.limits?.rangeDepth).range.tag : undefined;
      return assemble(complete, preferences, heldRootOf(outcome, best), trace, rootTag);
    }
    const facts = factsOf({ causes: outcome.causes, chosen: [] });
    const proof = [...facts, ...(await remarksOn(outcome.causes, source, candidates))];
    const name = typeof root === "string" ? root : (best?.name ?? "");
    const suggestions = options.withoutSuggestions ? [] : await suggest(facts, roots, context);
    const failure = new UnsatisfiableError(name, proof, suggestions);
    const mayBeLenient = workspace && peers === "default" && facts.some((fact) => fact.kind === "needs" && fact.peer);
    throw mayBeLenient ? Object.assign(failure, { hint: [failure.hint ?? [], LENIENCY].flat().join("\n") }) : failure;
  } finally {
    candidates.close();
  }
}

/** `resolution.why` cannot wait, and may read a newer release that the search passed by. */
async function fetchForWhy({ solutions }: SolvedScopes): Promise<void> {
  const choices = [...solutions.values()].flatMap((solution) => [...solution.choices.values()]);
  await Promise.allSettled(choices.filter(mayReadNewer).map(async (choice) => untilArrived(() => whyNotNewer(choice))));
}

function heldRootOf({ answer, passedOver }: RequiredAnswer, best: Variant | undefined): HeldBack | undefined {
  const { name, release } = answer.root.domain.variant;
  if (!best || best.release === release) return undefined;
  const facts = factsOf({ causes: passedOver, chosen: [] });
  return { name, version: release.version, best: best.release.version, ...reasonFrom(facts) };
}

async function remarksOn(causes: readonly Cause[], source: SearchSource, candidates: CandidateCache): Promise<Fact[]> {
  const demands = flatten(causes).flatMap(({ cause }) => (cause.kind === "needs" ? [cause] : []));
  const lackingFirst = demands.sort((a, b) => Number(!a.lacking) - Number(!b.lacking)).slice(0, MAX_ASKED_FOR_REMARKS);
  const texts = await Promise.all(
    lackingFirst.map(async ({ dependent, requirement }) => {
      const lent = candidates.lentFor(requirement)?.at(0);
      if (lent) return `The host lends ${requirement.slot} ${lent.version}, so no other version of it can be shared.`;
      return source.remark?.(requirement, candidates.contextOf(dependent, requirement));
    }),
  );
  if (demands.some(({ requirement }) => requirement.conditions)) texts.unshift(ACROSS_PLATFORMS);
  return [...new Set(texts)].flatMap((text): Fact[] => (text ? [{ kind: "remark", text }] : [])).slice(0, MAX_REMARKS);
}
