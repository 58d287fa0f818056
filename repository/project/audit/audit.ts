import { RookeryError } from "../../../bundle/errors.js";
import type { Locator } from "../../../bundle/locator.js";
import { rankOf } from "../../../storage/advisories/severity.js";
import { compareVersions } from "../../../bundle/versions/version.js";
import type { CheckedStorage } from "../../../storage/storage.js";
import type { ProjectContext } from "../context.js";
import { locatorOf, type Lock, LOCK_FILE, nameOf, versionOf } from "../lock/lock.js";
import { addressOfNode } from "../lock/saved.js";
import { type OpenWorkspace, openWorkspace } from "../open.js";
import { checkOptions } from "../options.js";
import { memberGraphOf, type ReachedNode } from "../reports/member-graph.js";
import { pathsFromMembers } from "../reports/paths.js";
import { lockWorkspace } from "../resolve/lock-workspace.js";
import { selectMembers } from "../workspace/filter.js";
import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import { KnownAdvisories } from "./known-advisories.js";
import type { UnauditedBundle, Vulnerability, VulnerabilityOptions, VulnerabilityReport } from "./report.js";
import { type AuditSettings, readAuditSettings } from "./settings.js";

interface AuditedBundle {
  readonly name: string;
  readonly version: string;
  readonly locator: Locator | undefined;
  readonly nodes: readonly ReachedNode[];
}

const MAX_PATHS = 50;
const OTHER_SOURCES = {
  git: "it comes from git",
  url: "it comes from a URL",
  file: "it is a path",
  link: "it is a link",
};

/** Audits the lock for every platform. Where the lock is behind, it audits what an install would make of it. */
export async function audit(
  context: ProjectContext,
  storages: readonly CheckedStorage[],
  options: VulnerabilityOptions,
): Promise<VulnerabilityReport> {
  checkOptions(options);
  const open = await openWorkspace(context, { ...options, ignoreScripts: true });
  const selection = await selectMembers(open.workspace, options, context.configuration.cwd);
  const auditor = new Auditor(open, selection, storages, options);
  const { lock, needsWriting } = await lockWorkspace(open, {}, options);
  const report = await auditor.reportOn(lock);
  if (!needsWriting || open.saved.foreign) return report;
  const behind = `${LOCK_FILE} is out of date, so this is an audit of what \`rookery install\` would lock`;
  return { ...report, warnings: [behind, ...report.warnings] };
}

/** Judges the locks of one workspace, for one choice of members and kinds of dependency. */
export class Auditor {
  readonly known: KnownAdvisories;
  readonly settings: AuditSettings;
  readonly #workspace: Workspace;
  readonly #members: readonly Member[];
  readonly #omit: NonNullable<VulnerabilityOptions["omit"]>;
  readonly #warnings: readonly string[];

  constructor(
    { workspace, saved }: OpenWorkspace,
    selection: readonly Member[] | undefined,
    storages: readonly CheckedStorage[],
    { level, omit }: VulnerabilityOptions,
  ) {
    if (saved.sides.length === 0 && !saved.foreign) {
      throw new RookeryError("LOCK_OUTDATED", `${workspace.folder} has no lock to audit`, {
        hint: "Run `rookery install`, or `rookery install --lockfile-only`.",
      });
    }
    this.known = new KnownAdvisories(storages);
    this.settings = readAuditSettings(workspace, level);
    this.#workspace = workspace;
    this.#members = selection ?? workspace.members;
    this.#omit = omit ?? workspace.policy.omit;
    const omitted = omit
      ? []
      : this.#omit.map((kind) => `${kind} dependencies are not audited: the settings omit them`);
    this.#warnings = [...this.settings.warnings, ...omitted];
  }

  async reportOn(lock: Lock): Promise<VulnerabilityReport> {
    const graph = memberGraphOf(lock, this.#workspace, this.#members, this.#omit);
    const bundles = bundlesAmong(graph.nodes);
    const stored = bundles.flatMap(({ name, version, locator, nodes }) =>
      locator?.type === "storage" ? { name, version, storage: locator.storage, nodes } : [],
    );
    await this.known.askAbout(stored);

    const labelOf = ({ id, member }: ReachedNode): string => (member ? this.#workspace.labelOf(member) : id.toString());
    const all = stored.flatMap(({ name, version, storage, nodes }): Vulnerability[] => {
      const advisories = this.known.on(name, version, storage);
      const found = advisories.length === 0 ? [] : nodes.map((node) => pathsFromMembers(graph, node));
      const labelled = found.flatMap(({ paths }) => paths.map((path) => path.map(labelOf)));
      const paths = labelled.sort((a, b) => a.length - b.length).slice(0, MAX_PATHS);
      const morePaths = paths.length < labelled.length || found.some((each) => each.morePaths);
      return advisories.map((advisory) => ({ name, version, advisory, paths, morePaths }));
    });
    all.sort((a, b) => rankOf(b.advisory.severity) - rankOf(a.advisory.severity));

    const unaudited = bundles.flatMap(({ name, version, locator }): UnauditedBundle | [] => {
      const reason =
        locator?.type === "storage"
          ? this.known.whyUnaudited({ name, version, storage: locator.storage })
          : OTHER_SOURCES[locator?.type ?? "link"];
      return reason === undefined ? [] : { name, version, reason };
    });
    const { level, ignores } = this.settings;
    const isIgnored = ({ name, version, advisory }: Vulnerability): boolean => ignores(name, version, advisory);
    const findings = all.filter((each) => !isIgnored(each));
    return {
      passed: findings.every(({ advisory }) => rankOf(advisory.severity) < rankOf(level)),
      level,
      audited: bundles.length - unaudited.length,
      findings,
      ignored: all.filter(isIgnored),
      unaudited,
      warnings: this.#warnings,
    };
  }
}

/** By name and version. One version is several nodes where its peers differ. */
function bundlesAmong(reached: Iterable<ReachedNode>): AuditedBundle[] {
  const bundles = new Map<string, AuditedBundle>();
  for (const node of reached) {
    if (node.member) continue;
    const { locked } = node;
    const key = `${locked.storage ?? ""} ${addressOfNode(locked)}`;
    const nodes = [...(bundles.get(key)?.nodes ?? []), node];
    bundles.set(key, { name: nameOf(locked), version: versionOf(locked), locator: locatorOf(locked), nodes });
  }
  return [...bundles.values()].sort((a, b) =>
    a.name === b.name ? compareVersions(a.version, b.version) : a.name < b.name ? -1 : 1,
  );
}
