// `audit --fix`: finds the findings that can go, makes that change as small as it can, and explains the rest.
import type { CheckedStorage } from "../../../storage/storage.js";
import type { ProjectContext } from "../context.js";
import { type InstallCommand, installWorkspace } from "../install.js";
import type { OpenWorkspace } from "../open.js";
import type { LockIntent } from "../resolve/lock-workspace.js";
import { Auditor } from "./audit.js";
import { explainUnfixed } from "./remedies.js";
import type { AuditFixOptions, AuditFixReport, Vulnerability, VulnerabilityReport } from "./report.js";
import { shrink } from "./shrink.js";
import { NOT_CHOSEN, offerInHalves, type FixTrial, FixTrials } from "./trials.js";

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
  // The resolver would call each bundle held back that the fix has moved.
  const warnings = install.warnings.filter((line) => !line.includes(NOT_CHOSEN));
  return { ...install, ...fix.report, warnings: [...warnings, ...fix.report.warnings] };
}

async function findFix(open: OpenWorkspace, auditor: Auditor, options: AuditFixOptions): Promise<Fix> {
  const trials = await FixTrials.from(open, auditor, options);
  const found = await auditor.reportOn(trials.lock);
  const first = await clearMost(trials, found.findings);
  const { best, isComplete = true } = first ? await shrink(trials, first) : {};
  const left = best ? await auditor.reportOn(best.lock) : found;

  const fixed = best && { ...open, saved: { sides: [best.lock], foreign: undefined } };
  const unfixed =
    left.findings.length === 0
      ? []
      : await explainUnfixed(fixed ? await FixTrials.from(fixed, auditor, options) : trials, left.findings);
  const cutShort = isComplete ? [] : ["the search for a smaller fix was cut short, so there may be one"];
  return {
    intent: best?.intent ?? {},
    report: { ...left, fixed: best?.request.clear ?? [], unfixed, warnings: [...left.warnings, ...cutShort] },
  };
}

/** Where two findings cannot both go, the earlier goes, which is the more severe. Undefined if none can. */
async function clearMost(trials: FixTrials, findings: readonly Vulnerability[]): Promise<FixTrial | undefined> {
  let best: FixTrial | undefined;
  await offerInHalves(findings, async (offer) => {
    const trial = await trials.run({ clear: [...(best?.request.clear ?? []), ...offer] });
    if (!("reason" in trial)) best = trial;
    return best === trial;
  });
  return best;
}
