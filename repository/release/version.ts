// `version`, in npm's order: check, `preversion`, write, `version`, commit and tag, `postversion`.
import { join } from "node:path";
import type { ReleaseType } from "semver";
import increment from "semver/functions/inc.js";
import { quote, RookeryError } from "../../bundle/errors.js";
import { normalizeVersion } from "../../bundle/versions/version.js";
import { readNpmSettings } from "../../configuration/npm/npmrc.js";
import { npmFlag, npmSetting, type NpmSettings } from "../../configuration/npm/setting.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import type { ProjectContext } from "../project/context.js";
import { currentMember } from "../project/open.js";
import { selectMembers } from "../project/workspace/filter.js";
import type { Member } from "../project/workspace/member.js";
import { inDependencyOrder } from "../project/workspace/member-order.js";
import { Workspace } from "../project/workspace/workspace.js";
import { FolderLifecycle } from "../publishing/lifecycle.js";
import type { MemberVersion, VersionOptions, VersionReport } from "./report.js";
import { isTopOfCheckout, VersionCommit } from "./version-commit.js";
import { saveVersions, type SavedVersions } from "./version-files.js";

const STEPS: readonly ReleaseType[] = ["major", "minor", "patch", "premajor", "preminor", "prepatch", "prerelease"];
/** npm's settings that would change what `version` does, unless they have these defaults. */
const IGNORED_SETTINGS = { git: "git", "include-workspace-root": "false", "workspaces-update": "true" };

interface Bump {
  readonly member: Member;
  readonly version: string;
  readonly scripts: FolderLifecycle;
}

/** With an empty `change`, it only reports the versions. */
export async function changeVersion(
  context: ProjectContext,
  change: string,
  given: VersionOptions,
): Promise<VersionReport> {
  const { limits, configuration } = context;
  const workspace = Workspace.read(workspaceRootOf(context.folder), limits);
  const selection = await selectMembers(workspace, given, configuration.cwd);
  const picked = selection ?? [currentMember({ context, workspace })];
  const describe = (member: Member): MemberVersion => ({
    member: workspace.labelOf(member),
    path: member.path,
    version: writtenVersionOf(member),
  });
  if (change === "") return { dryRun: false, members: picked.map(describe), ranges: [], warnings: [] };

  const npm = readNpmSettings(configuration.cwd, process.env);
  const options = withDefaults(given, npm);
  const warnings = ignoredSettings(npm);
  const step = readChange(change);
  if (given.preid !== undefined && !change.startsWith("pre")) warnings.push(`the preid has no effect with ${change}`);
  // Among many members, one with no version is not released, and needs none.
  const versioned = picked.length > 1 ? picked.filter((member) => writtenVersionOf(member) !== undefined) : picked;
  const unversioned = picked.filter((member) => !versioned.includes(member)).map((each) => workspace.labelOf(each));
  if (unversioned.length > 0) warnings.push(`skipped the members that have no version: ${unversioned.join(", ")}`);
  const bumps = inDependencyOrder(versioned, workspace).map((member): Bump => {
    const version = nextVersion(member, step, options);
    const env = {
      npm_command: "version",
      npm_old_version: writtenVersionOf(member) ?? "0.0.0",
      npm_new_version: version,
    };
    return { member, version, scripts: new FolderLifecycle(member.folder, options, { limits, npm, env, workspace }) };
  });

  const ofRoot =
    selection && workspace.members.length > 1 ? undefined : bumps.find(({ member }) => member === workspace.root);
  const mayCommit = ofRoot !== undefined && isTopOfCheckout(workspace.folder);
  if (!mayCommit && (given.gitTagVersion ?? given.message !== undefined)) {
    warnings.push("made no commit or tag: only a project at the top of a git checkout gets them, and no member does");
  }
  const commit =
    mayCommit && options.gitTagVersion ? new VersionCommit(workspace.folder, ofRoot.version, options, npm) : undefined;
  await commit?.check();

  const written = await applyBumps(context, bumps, commit, options);
  return {
    dryRun: options.dryRun ?? false,
    members: bumps.map(({ member, version }) => ({ ...describe(member), version, previous: writtenVersionOf(member) })),
    ranges: written.ranges,
    tag: commit?.tag,
    warnings: [...warnings, ...written.warnings, ...bumps.flatMap(({ scripts }) => scripts.warnings)],
  };
}

async function applyBumps(
  context: ProjectContext,
  bumps: readonly Bump[],
  commit: VersionCommit | undefined,
  options: VersionOptions,
): Promise<SavedVersions> {
  const versions = new Map(bumps.map(({ member, version }) => [member.path, version]));
  if (options.dryRun) return saveVersions(context, versions, options);

  for (const { scripts } of bumps) await scripts.atVersioning("preversion", "No version was changed.");
  const written = await saveVersions(context, versions, options);
  for (const { scripts } of bumps)
    await scripts.atVersioning("version", "The new version is written, and not committed.");
  await commit?.make([...bumps.map(({ member }) => join(member.folder, "package.json")), ...written.files]);
  for (const { scripts } of bumps) await scripts.atVersioning("postversion", "The version is changed all the same.");
  return written;
}

function withDefaults(options: VersionOptions, npm: NpmSettings): VersionOptions {
  const {
    preid = npmSetting(npm, "preid")?.value,
    allowSameVersion = npmFlag(npm, "allow-same-version"),
    gitTagVersion = npmFlag(npm, "git-tag-version") ?? true,
    force = npmFlag(npm, "force"),
    dryRun = npmFlag(npm, "dry-run"),
  } = options;
  return { ...options, preid, allowSameVersion, gitTagVersion, force, dryRun };
}

function ignoredSettings(npm: NpmSettings): string[] {
  return Object.entries(IGNORED_SETTINGS).flatMap(([key, usual]) => {
    const setting = npmSetting(npm, key);
    return setting && setting.value !== usual ? `${key} (${setting.origin}) is ignored by version` : [];
  });
}

type VersionChange = { readonly step: ReleaseType } | { readonly exact: string };

function readChange(change: string): VersionChange {
  const step = STEPS.find((each) => each === change);
  const exact = normalizeVersion(change);
  if (step) return { step };
  if (exact !== undefined) return { exact };
  throw new RookeryError("INVALID_IDENTIFIER", `${quote(change)} is neither a version nor a step`, {
    hint: `Write a version such as 1.2.3, or one of ${STEPS.join(", ")}.`,
  });
}

function nextVersion(member: Member, change: VersionChange, { preid, allowSameVersion }: VersionOptions): string {
  const { origin } = member.manifest;
  const written = writtenVersionOf(member) ?? "0.0.0";
  const current = normalizeVersion(written);
  if ("exact" in change) {
    if (change.exact !== current || allowSameVersion) return change.exact;
    throw new RookeryError("CONFLICT", `${origin} has the version ${current} already`, {
      hint: "Add --allow-same-version to go on all the same.",
    });
  }
  if (current === undefined) {
    throw new RookeryError("INVALID_MANIFEST", `${origin}: ${quote(written)} is no version to count from`, {
      hint: "Give an exact version.",
    });
  }
  const next = increment(current, change.step, undefined, preid);
  if (next !== null && normalizeVersion(next) === next) return next;
  throw new RookeryError("INVALID_CONFIGURATION", `${quote(preid ?? "")} cannot name a prerelease`, {
    hint: "Write a word such as rc or beta.",
  });
}

function writtenVersionOf({ manifest: { json } }: Member): string | undefined {
  return typeof json.version === "string" ? json.version : undefined;
}
