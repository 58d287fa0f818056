import { quote, RookeryError } from "../../../bundle/errors.js";
import { readTarget } from "../../../bundle/npm-dependencies.js";
import { UnsatisfiableError } from "../../../resolver/explain/unsatisfiable.js";
import type { Fact } from "../../../resolver/model/fact.js";
import type { Resolution } from "../../../resolver/model/resolution.js";
import { slotOfMember } from "../../../resolver/model/workspace-source.js";
import type { ProjectContext } from "../context.js";
import { type InstallCommand, type InstallPlan, installWorkspace } from "../install.js";
import { directDependency } from "../lock/lock.js";
import { currentMember, type OpenWorkspace } from "../open.js";
import type { AddOptions, DependencyField, InstallReport } from "../options.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import { type Addition, readAddition } from "./additions.js";
import { changesOf, type Edits, withDependency, withEdits } from "./edits.js";
import { ManifestFile } from "./manifest-file.js";

interface MemberEdit {
  readonly member: Member;
  readonly file: ManifestFile;
  readonly additions: readonly Addition[];
}

/**
 * Adds dependencies and installs. A bare name or a tag is first resolved as it is, and then saved as a range around the
 * version that was chosen.
 */
export async function add(
  context: ProjectContext,
  specs: readonly string[],
  options: AddOptions,
): Promise<InstallReport> {
  let targets: MemberEdit[] = [];
  const plan: InstallCommand["plan"] = async (open, selection) => {
    targets = await readTargets(open, selection ?? [currentMember(open)], specs, options.exact ?? false);
    return planFor(open.workspace, targets, options.field);
  };
  try {
    const report = await installWorkspace(context, { plan }, options);
    return { ...report, warnings: [...targets.flatMap(overruledIn), ...report.warnings] };
  } catch (error) {
    if (!(error instanceof UnsatisfiableError)) throw error;
    const additions = targets.flatMap((target) => target.additions);
    throw unknownAmong(additions, error.proof) ?? error;
  }
}

async function readTargets(
  open: OpenWorkspace,
  members: readonly Member[],
  specs: readonly string[],
  exact: boolean,
): Promise<MemberEdit[]> {
  const targets: MemberEdit[] = [];
  for (const member of members) {
    const additions = await Promise.all(specs.map((spec) => readAddition(spec, member, open, exact)));
    targets.push({ member, additions, file: await ManifestFile.of(member.manifest, open.context.limits) });
  }
  return targets;
}

/** A warning for each addition that an entry under `rookery.dependencies` takes the place of. */
function overruledIn({ member: { manifest }, additions }: MemberEdit): string[] {
  return additions
    .filter(({ slot }) => manifest.rookery.dependencies.some((each) => each.slot === slot))
    .map(({ slot }) => `${manifest.origin} also has ${slot} in rookery.dependencies, which wins over the added entry`);
}

function planFor(
  workspace: Workspace,
  targets: readonly MemberEdit[],
  field: DependencyField | undefined,
): InstallPlan {
  const editsWith = (write: (addition: Addition, member: Member) => Addition): Edits =>
    new Map(
      targets.map(({ member, file, additions }) => [
        member,
        additions.reduce((edited, addition) => withDependency(edited, write(addition, member), field), file),
      ]),
    );

  let edits = editsWith((addition) => addition);
  return {
    workspace: withEdits(workspace, edits),
    renewed: targets.flatMap(({ member, additions }) =>
      additions.flatMap(({ slot, isRenewed }) => (isRenewed ? { from: `link:${member.path}`, slot } : [])),
    ),
    saveRanges(resolution) {
      edits = editsWith((addition, member) => withChosenVersion(addition, member, resolution));
      return withEdits(workspace, edits);
    },
    changes({ lock, resolution }) {
      for (const { member, additions } of targets) {
        const missing = additions.find(({ slot }) => !directDependency(lock, member.path, slot));
        const isPeer = field === "peerDependencies" && !workspace.policy.addPeers;
        if (missing && !isPeer) throw leftOut(missing, resolution);
      }
      return changesOf(edits);
    },
  };
}

export function withChosenVersion(addition: Addition, { path }: Member, resolution: Resolution): Addition {
  const { slot, prefix } = addition;
  if (prefix === undefined) return addition;
  const project = path === ROOT_PATH ? resolution.root : resolution.root.dependencies.get(slotOfMember(path))?.node;
  const node = project?.dependencies.get(slot)?.node;
  if (!node) throw leftOut(addition, resolution);
  return { slot, spec: prefix + node.manifest.version };
}

/** The error for an added dependency that the resolution lacks. An optional one may be left out, but not by `add`. */
function leftOut(addition: Addition, resolution: Resolution | undefined): RookeryError {
  const { slot, spec } = addition;
  const { reason = "it cannot be had", facts = [] } = resolution?.omitted.find(({ name }) => name === slot) ?? {};
  return (
    unknownAmong([addition], facts) ?? new RookeryError("UNSATISFIABLE", `Cannot add ${slot} ${quote(spec)}: ${reason}`)
  );
}

/** For a mistyped name, a plain error says more than the resolver's proof. */
export function unknownAmong(additions: readonly Addition[], facts: readonly Fact[]): RookeryError | undefined {
  const isUnknown = (name: string): boolean =>
    facts.some((fact) => fact.kind === "lacks" && fact.bundle === name && fact.newest === undefined);
  const name = additions.map(({ slot, spec }) => readTarget(slot, spec).name).find(isUnknown);
  return name === undefined ? undefined : new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle named ${name}`);
}
