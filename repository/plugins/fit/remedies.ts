// Says which versions would mend a misfit. That takes a server, which must not hold up a host's start.
import { messageOf, RookeryError } from "../../../bundle/errors.js";
import { listOf } from "../../../resolver/explain/wording.js";
import { Storages } from "../../../storage/storages.js";
import type { ProjectContext } from "../../project/context.js";
import type { SetContext } from "../context.js";
import type { Plugin, PluginProblem } from "../plugin.js";
import { unlessAborted } from "../aborting.js";
import { type FitContext, PluginReleases, startFitting } from "./releases.js";
import { type PluginTarget, targetOf } from "./target.js";

type NamedRange = Pick<Plugin, "name" | "range">;

const PATIENCE_MS = 2000;
const MAX_FITTING = 20;
const MAX_NAMED = 5;

/** The same problems, each misfit with the versions that would fit, or with why that is unknown. */
export async function withRemedies(
  problems: readonly PluginProblem[],
  plugins: readonly NamedRange[],
  set: SetContext,
): Promise<PluginProblem[]> {
  const patience = new AbortController();
  const signal = AbortSignal.any([set.options.signal, patience.signal]);
  const { project, disconnect } = await withOwnConnections(set.project);
  const context = startFitting({ ...set, project }, signal);
  const timer = setTimeout(() => {
    patience.abort(new RookeryError("SERVER_UNAVAILABLE", `No answer came within ${PATIENCE_MS} ms`));
  }, PATIENCE_MS);
  const withRemedy = async (problem: PluginProblem): Promise<PluginProblem> => {
    const plugin = problem.kind === "misfit" ? plugins.find(({ name }) => name === problem.name) : undefined;
    const target = plugin && targetOf(plugin);
    if (!target) return problem;
    const fitting: string[] = [];
    const saying = (remedy: string): string => `${problem.message.replace(/\.?$/, ".")} ${remedy}`;
    try {
      await unlessAborted(() => collectFitting(target, context, fitting), context.signal);
    } catch (error) {
      set.options.signal.throwIfAborted();
      const message = saying(`Which versions would fit is unknown: ${messageOf(error)}`);
      if (fitting.length === 0) return { ...problem, message, fitting: undefined };
    }
    return { ...problem, message: saying(adviceOn(plugin, target, fitting)), fitting: [...fitting] };
  };
  try {
    return await Promise.all(problems.map(withRemedy));
  } finally {
    clearTimeout(timer);
    await disconnect();
  }
}

/** A request ends only with its client. One that hung in the repository's would hold up the host's exit, and its next update. */
async function withOwnConnections(
  shared: ProjectContext,
): Promise<{ project: ProjectContext; disconnect: () => Promise<unknown> }> {
  const others = shared.lookup.layers.filter(({ settings }) => settings.type !== "server");
  const { lookup } = await Storages.open(shared.configuration.storages, shared.configuration, others);
  const servers = lookup.layers.filter(({ settings }) => settings.type === "server");
  return {
    project: { ...shared, lookup, resolve: (root, options) => shared.resolve(root, { ...options, lookup }) },
    disconnect: () => Promise.all(servers.map(({ storage }) => storage.close())),
  };
}

/** The misfits that an update could not mend, within their ranges or with `latest` beyond. An outage rejects. */
export async function beyondMending(
  misfits: readonly NamedRange[],
  latest: boolean,
  set: SetContext,
): Promise<string[]> {
  if (misfits.length === 0) return [];
  const context = startFitting(set);
  const isMendable = async (plugin: NamedRange): Promise<boolean> => {
    const target = targetOf(plugin);
    const releases = target && (await PluginReleases.of(target.bundle, context));
    if (!target || !releases) return false;
    const versions = latest ? releases.offered() : releases.versions.filter((each) => releases.isIn(target, each));
    return (await releases.newestAmong(versions, { toleratesFlaws: true })) !== undefined;
  };
  const mendable = await Promise.all(misfits.map(isMendable));
  return misfits.filter((_, index) => !mendable[index]).map(({ name }) => name);
}

async function collectFitting(target: PluginTarget, context: FitContext, found: string[]): Promise<void> {
  const releases = await PluginReleases.of(target.bundle, context);
  if (!releases) return;
  const offered = new Set(releases.offered());
  const versions = releases.versions.filter((each) => offered.has(each) || releases.isIn(target, each));
  for await (const version of releases.fittingAmong(versions, { toleratesFlaws: true })) {
    if (found.push(version) === MAX_FITTING) return;
  }
}

function adviceOn({ range }: NamedRange, target: PluginTarget, fitting: readonly string[]): string {
  if (fitting.length === 0) return "No published version would fit.";
  const named = listOf([...fitting.slice(0, MAX_NAMED), ...(fitting.length > MAX_NAMED ? ["older ones"] : [])]);
  const isInRange = fitting.some((version) => target.range.tag === undefined && target.range.includes(version));
  return `${named} would fit: update it${isInRange ? "" : ` with latest, or to another range than ${range}`}.`;
}
