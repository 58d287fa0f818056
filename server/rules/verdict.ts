// Judges a version by the rules that are in force for its name.
import type { ArchiveSummary } from "../../bundle/archive/read.js";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";
import { installScriptsOf } from "../../bundle/inspect/install-scripts.js";
import type { BundleDraft } from "../catalog/draft.js";
import type { Database } from "../catalog/schema.js";
import type { Services } from "../services.js";
import { type ManifestInTarball, readContents } from "./contents.js";
import { licenseFaults } from "./licenses.js";
import { checkResolvable, type Resolvability } from "./resolvable.js";
import type { PublishRule, RuleName } from "./rules.js";
import { withoutTokens } from "./secrets.js";
import type { Submission } from "./submission.js";

export interface RulesVerdict {
  /** Each begins with its rule. */
  readonly warnings: readonly string[];
  /** Call this in the transaction that publishes. Throws if the verdict no longer holds. */
  readonly confirm: (draft: BundleDraft) => Promise<void>;
}

const MAX_FAULTS_PER_RULE = 10;
const MAX_FAULT_LENGTH = 1000;
const MAX_PROOF_LENGTH = 4000;

/** Throws `PUBLISH_REFUSED` with a line for each fault, if a rule that refuses is broken. */
export async function judge(
  services: Services,
  submission: Submission,
  rules: readonly PublishRule[],
): Promise<RulesVerdict> {
  const { archive, caller, read } = submission;
  const id = archive.manifest.id.toString();
  // A retry adds nothing, and must succeed whatever rule has come since.
  if (submission.state === "published") return { warnings: [], confirm: (draft) => checkStillThere(draft, archive) };
  const named = (name: RuleName): PublishRule | undefined => rules.find(({ rule }) => rule === name);
  const resolvable = named("resolvable");
  const lastEntry = await lastAuditEntry(services.database);
  // What was unpublished up to that entry must be gone from the caches too.
  if (resolvable) await services.changes.catchUp();
  const { manifests, secrets } = await readContents(archive, read, services.limits, named("no-secrets")?.allow);
  const {
    faults = [],
    uses = [],
    awaits = [],
    outage,
  }: Partial<Resolvability> & { outage?: unknown } = resolvable
    ? await checkResolvable(services, submission, resolvable.allow).catch(asOutage)
    : {};

  const faultsUnder: Record<RuleName, (rule: PublishRule) => readonly string[]> = {
    "trusted-publisher": () => (caller.isTrustedPublisher ? [] : ["the token is not that of a trusted publisher"]),
    licenses: ({ allow }) => licenseFaults(manifests, allow),
    "no-install-scripts": () => scriptFaults(manifests, archive),
    "no-secrets": () => secrets,
    resolvable: () => faults,
  };
  const linesIn = (mode: PublishRule["mode"]): string[] =>
    rules.filter((rule) => rule.mode === mode).flatMap((rule) => linesOf(rule, faultsUnder[rule.rule](rule)));
  const [refusals, warnings] = [linesIn("refuse"), linesIn("warn")];
  if (resolvable && outage) warnings.push(...linesOf(resolvable, [`not checked: ${messageOf(outage)}`]));
  if (resolvable && awaits.length > 0) {
    warnings.push(
      ...linesOf(resolvable, [`${id} cannot be installed until these are published: ${awaits.join(", ")}`]),
    );
  }

  if (refusals.length > 0) {
    const lines = [...refusals, ...warnings.map((warning) => `(warning) ${warning}`)];
    throw new RookeryError("PUBLISH_REFUSED", "The bundle breaks this server's rules:", { lines });
  }
  if (resolvable?.mode !== "refuse") return { warnings, confirm: () => Promise.resolve() };
  if (outage) {
    const message = `${id} was not published, as the rule resolvable could not be checked: ${messageOf(outage)}`;
    throw new RookeryError("SERVER_UNAVAILABLE", message, { hint: "Try again shortly.", cause: outage });
  }
  return { warnings, confirm: ({ transaction }) => checkStillPublished(transaction, uses, lastEntry) };
}

function asOutage(outage: unknown): { outage: unknown } {
  if (codeOf(outage) === "SERVER_UNAVAILABLE" || codeOf(outage) === "TOO_MANY_REQUESTS") return { outage };
  throw outage;
}

/** A script's text is never quoted, as it may hold a secret. */
function scriptFaults(manifests: readonly ManifestInTarball[], { files }: ArchiveSummary): string[] {
  const paths = new Set(files.map(({ path }) => path));
  return manifests.flatMap(({ folder, json }) => {
    const written = installScriptsOf({ json }, []);
    const all = installScriptsOf({ json }, paths.has(`${folder}binding.gyp`) ? [{ path: "binding.gyp" }] : []);
    return Object.keys(all).map((event) =>
      event in written
        ? `${folder}package.json has the script ${event}`
        : `${folder}binding.gyp makes an install run node-gyp`,
    );
  });
}

function linesOf({ rule, target }: PublishRule, faults: readonly string[]): string[] {
  const maxLength = rule === "resolvable" ? MAX_PROOF_LENGTH : MAX_FAULT_LENGTH;
  const shown = faults.slice(0, MAX_FAULTS_PER_RULE).map((fault) => withoutTokens(fault).slice(0, maxLength));
  if (faults.length > shown.length) shown.push(`and ${faults.length - shown.length} more`);
  return shown.map((fault) => `${rule} (for ${target}): ${fault}`);
}

async function lastAuditEntry(database: Database): Promise<number> {
  const query = database.selectFrom("audit_log").select("number").orderBy("number", "desc").limit(1);
  return (await query.executeTakeFirst())?.number ?? 0;
}

async function checkStillThere(draft: BundleDraft, { manifest }: ArchiveSummary): Promise<void> {
  if (!(await draft.has(manifest.version))) throw unpublishedMeanwhile(manifest.id.toString());
}

/** Retention spares what a published bundle needs, but cannot know of one that is still on its way. */
async function checkStillPublished(transaction: Database, uses: readonly string[], lastEntry: number): Promise<void> {
  const since = transaction.selectFrom("audit_log").select("subject").where("number", ">", lastEntry);
  const gone = (await since.where("action", "=", "unpublish").execute()).find(({ subject }) => uses.includes(subject));
  if (gone) throw unpublishedMeanwhile(gone.subject);
}

function unpublishedMeanwhile(id: string): RookeryError {
  return new RookeryError("CONFLICT", `${id} was unpublished while the rules were checked, so run the command again`);
}
