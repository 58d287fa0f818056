// `audit --fix`: finds the findings that can go, makes that change as small as it can, and explains the rest.
import type { Refuse } from "../../../resolver/model/locked-edges.js";
import type { CheckedStorage } from "../../../storage/storage.js";
import type { ProjectContext } from "../context.js";
import { type InstallCommand, installWorkspace } from "../install.js";
import type { OpenWorkspace } from "../open.js";
import { offerInHalves } from "../resolve/halving.js";
import type { LockIntent } from "../resolve/lock-workspace.js";
import { LockTrial } from "../resolve/trial.js";
import { Auditor } from "./audit.js";
import { explainUnfixed } from "./remedies.js";
import type { AuditFixOptions, AuditFixReport, Vulnerability, VulnerabilityReport } from "./report.js";
import { shrink } from "./shrink.js";
import { type FixTrial, FixTrials } from "./trials.js";

interface Fix {
  readonly intent: LockIntent;
  readonly report: VulnerabilityReport & Pick<AuditFixReport, "fixed" | "unfixed">;
}

/** Every request is made before a file changes, so an outage leaves the project as it was. */
export async function fixAudit(
  context: ProjectContext,
  storages: readonly CheckedStorage[],
  options: AuditFixOptions,
): Promise<AuditFixReport> {
  let fix: Fix | undefined;
  const plan: InstallCommand["plan"] = async (open, selection) => {
    fix = await findFix(open, new Auditor(open, selection, storages, options), options);
    return { ...fix.intent, only: selection };
  };
  const install = await installWorkspace(context, { plan }, options);
  if (!fix) throw new Error("An install always asks for its plan");
  return { ...install, ...fix.report, warnings: [...install.warnings, ...fix.report.warnings] };
}

async function findFix(open: OpenWorkspace, auditor: Auditor, options: AuditFixOptions): Promise<Fix> {
  const trials = await FixTrials.from(open, await LockTrial.of(open, {}, options), auditor, options);
  const found = await auditor.reportOn(trials.start.lock);
  const first = await clearMost(trials, found.findings);
  const { best, isComplete = true } = first ? await shrink(trials, first) : {};
  const left = best ? await auditor.reportOn(best.locked.lock) : found;

  const afterwards = best ? await FixTrials.from(open, best.locked, auditor, options) : trials;
  const unfixed = left.findings.length === 0 ? [] : await explainUnfixed(afterwards, left.findings);
  const cutShort = isComplete ? [] : ["the search for a smaller fix was cut short, so there may be one"];
  return {
    intent: best ? intentFor(best) : {},
    report: { ...left, fixed: best?.request.clear ?? [], unfixed, warnings: [...left.warnings, ...cutShort] },
  };
}

/** An optional dependency that the trial left out would be tried again, and that has not been audited. */
function intentFor({ locked, graph }: FixTrial): LockIntent {
  const refuse: Refuse = (name, version) => (graph.has(`${name}@${version}`) ? undefined : "it is no part of the fix");
  return { ...locked.intent, refuse };
}

/** Where two findings cannot both go, the earlier goes, which is the more severe. Undefined if none can. */
async function clearMost(trials: FixTrials, findings: readonly Vulnerability[]): Promise<FixTrial | undefined> {
  let best: FixTrial | undefined;
  await offerInHalves(findings, async (offer) => {
    const trial = await trials.run({ clear: [...(best?.request.clear ?? []), ...offer] });
    if (!("reasons" in trial)) {
      best = trial;
      return true;
    }
    // A proof that refuses the name of only one finding shows that this one cannot go.
    const refused = trial.proof?.flatMap((fact) => (fact.kind === "passed-over" ? fact.bundle : [])) ?? [];
    const blamed = offer.filter(({ name }) => refused.includes(name));
    return blamed.length === 1 && blamed;
  });
  return best;
}
