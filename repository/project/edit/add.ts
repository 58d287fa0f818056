import { quote, RookeryError } from "../../../bundle/errors.js";
import type { Resolution } from "../../../resolver/resolution.js";
import { slotOfMember } from "../../../resolver/workspace-source.js";
import type { Change } from "../install.js";
import { directDependency } from "../lock/lock.js";
import type { OpenWorkspace } from "../open.js";
import type { AddOptions } from "../options.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import { type Addition, readAddition } from "./additions.js";
import { type Edits, saveEdits, withEdits } from "./edits.js";
import { withDependency } from "./fields.js";
import { ManifestFile } from "./manifest-file.js";

interface Target {
  readonly member: Member;
  readonly file: ManifestFile;
  readonly additions: readonly Addition[];
}

/** A bare name or a tag is resolved as it is, and becomes a range once it is known which version suits the rest. */
export async function planAddition(
  open: OpenWorkspace,
  members: readonly Member[],
  specs: readonly string[],
  { field, exact = false }: AddOptions,
): Promise<Change> {
  const { workspace, context } = open;
  const targets: Target[] = [];
  for (const member of members) {
    const additions = await Promise.all(specs.map((spec) => readAddition(spec, member, open, exact)));
    targets.push({ member, additions, file: await ManifestFile.of(member.manifest, context.limits) });
  }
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
      additions.flatMap(({ slot, prefix }) => (prefix === undefined ? [] : { from: `link:${member.path}`, slot })),
    ),
    settle(resolution) {
      edits = editsWith((addition, member) => settled(addition, member, resolution));
      return withEdits(workspace, edits);
    },
    async save({ lock, resolution }) {
      for (const { member, additions } of targets) {
        const missing = additions.find(({ slot }) => !directDependency(lock, member.path, slot));
        const isPeer = field === "peerDependencies" && !workspace.policy.addPeers;
        if (missing && !isPeer) throw leftOut(missing, resolution);
      }
      await saveEdits(workspace, edits);
    },
  };
}

function settled(addition: Addition, { path }: Member, resolution: Resolution): Addition {
  const { slot, prefix } = addition;
  if (prefix === undefined) return addition;
  const project = path === ROOT_PATH ? resolution.root : resolution.root.dependencies.get(slotOfMember(path))?.node;
  const node = project?.dependencies.get(slot)?.node;
  if (!node) throw leftOut(addition, resolution);
  return { slot, spec: prefix + node.manifest.version };
}

/** An optional dependency may be left out of a resolution, but not one that is asked for by name. */
function leftOut({ slot, spec }: Addition, resolution: Resolution | undefined): RookeryError {
  const reason = resolution?.omitted.find(({ name }) => name === slot)?.reason ?? "it cannot be had";
  return new RookeryError("UNSATISFIABLE", `Cannot add ${slot} ${quote(spec)}: ${reason}`);
}
