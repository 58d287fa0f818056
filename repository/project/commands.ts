// The four ways to change a project. Each reads the manifest only once it has the turn.
import { quote, RookeryError } from "../../bundle/errors.js";
import type { Manifest } from "../../bundle/manifest.js";
import { readTarget } from "../../bundle/npm-dependencies.js";
import { formatCompromises } from "../../resolver/format/compromises.js";
import type { Resolution, ResolutionJson } from "../../resolver/resolution.js";
import { type Addition, readAddition, withDependency, withoutDependencies } from "./additions.js";
import type { ProjectContext } from "./context.js";
import { withProjectTurn } from "./turn.js";
import { directDependency, type LockedProject } from "./lock/index.js";
import { readProjectManifest } from "./manifest.js";
import { DEPENDENCY_FIELDS, ManifestFile } from "./manifest-file.js";
import type { AddOptions, FrozenOption, InstallOptions, InstallReport } from "./options.js";
import { resolveProject } from "./resolve.js";
import { refuseUnsupported } from "./supplies.js";
import { synchronize } from "./synchronize.js";
import { checkInstalled } from "./up-to-date.js";

export function install(project: ProjectContext, options: InstallOptions & FrozenOption): Promise<InstallReport> {
  return inTurn(
    project,
    options,
    async (manifest) =>
      checkInstalled(project.settings, options) ?? synchronize(project, { manifest, frozen: options.frozen }, options),
  );
}

export function update(
  project: ProjectContext,
  names: readonly string[],
  options: InstallOptions,
): Promise<InstallReport> {
  return inTurn(project, options, (manifest) =>
    synchronize(project, { manifest, update: names.length === 0 || names }, options),
  );
}

export function remove(
  project: ProjectContext,
  names: readonly string[],
  options: InstallOptions,
): Promise<InstallReport> {
  return inTurn(project, options, async (manifest) => {
    const file = withoutDependencies(await ManifestFile.of(manifest, project.limits), names);
    return synchronize(project, { manifest: file.manifest, onLocked: () => file.save() }, options);
  });
}

export function add(project: ProjectContext, specs: readonly string[], options: AddOptions): Promise<InstallReport> {
  return inTurn(project, options, async (manifest) => {
    const original = await ManifestFile.of(manifest, project.limits);
    const withAll = (additions: readonly Addition[]): ManifestFile =>
      additions.reduce((file, addition) => withDependency(file, addition, options.field), original);
    const typed = await Promise.all(specs.map((spec) => findAddition(project, spec, options)));

    // A bare name or a tag becomes a range only once it is known which version suits the rest of the project.
    const open = typed.filter(({ prefix }) => prefix !== undefined).map(({ slot }) => slot);
    const tentative = withAll(typed).manifest;
    refuseUnsupported(tentative);
    const platforms = tentative.rookery.platforms ?? "all";
    const trial =
      open.length > 0 ? await resolveProject(project, tentative, { ...options, platforms }, open) : undefined;
    const file = withAll(typed.map((addition) => settle(addition, trial)));

    const onLocked = async ({ lock, resolution }: LockedProject): Promise<void> => {
      const missing = typed.find(({ slot }) => !directDependency(lock, slot));
      if (missing) throw leftOut(missing, resolution);
      await file.save();
    };
    const resolve: ProjectContext["resolve"] = (root, settings) =>
      project.resolve(root, { ...settings, locked: trial ? pinned(settings.locked, open, trial) : settings.locked });
    const report = await synchronize(project, { manifest: file.manifest, resolve, onLocked }, options);
    return { ...report, warnings: [...new Set([...(trial ? formatCompromises(trial) : []), ...report.warnings])] };
  });
}

async function inTurn(
  { folder, limits }: ProjectContext,
  { omit = [], field }: AddOptions,
  work: (manifest: Manifest) => Promise<InstallReport>,
): Promise<InstallReport> {
  if (!Array.isArray(omit) || omit.some((kind) => kind !== "dev" && kind !== "optional")) {
    throw new RookeryError("INVALID_CONFIGURATION", 'omit must be a list of "dev" and "optional"');
  }
  if (field !== undefined && !DEPENDENCY_FIELDS.includes(field)) {
    throw new RookeryError("INVALID_CONFIGURATION", `field must be one of ${DEPENDENCY_FIELDS.join(", ")}`);
  }
  return withProjectTurn(folder, async () => work(await readProjectManifest(folder, limits)));
}

async function findAddition(project: ProjectContext, spec: string, { exact = false }: AddOptions): Promise<Addition> {
  const addition = await readAddition(spec, { ...project, cwd: project.configuration.cwd, exact });
  const { name, ranges } = readTarget(addition.slot, addition.spec);
  if (ranges.length === 0 || (await project.lookup.find(name))) return addition;
  throw new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle named ${name}`);
}

function settle(addition: Addition, trial: Resolution | undefined): Addition {
  const { slot, prefix } = addition;
  if (prefix === undefined) return addition;
  const node = trial?.root.dependencies.get(slot)?.node;
  if (!node) throw leftOut(addition, trial);
  return { slot, spec: prefix + node.manifest.version };
}

/** The preferred versions, with the trial's in these slots of the project. An empty identifier stands for the project. */
function pinned(locked: ResolutionJson | undefined, slots: readonly string[], trial: Resolution): ResolutionJson {
  const chosen = [...trial.root.dependencies].filter(([slot]) => slots.includes(slot));
  const pins = Object.fromEntries(chosen.map(([slot]) => [slot, `pinned ${slot}`]));
  const nodes = { ...locked?.nodes, pinned: { id: "", dependencies: {} } };
  return {
    root: "pinned",
    nodes: Object.fromEntries([
      ...Object.entries(nodes).map(
        ([key, node]) =>
          [key, node.id === "" ? { ...node, dependencies: { ...node.dependencies, ...pins } } : node] as const,
      ),
      ...chosen.map(([slot, { node }]) => [`pinned ${slot}`, { id: node.id.toString(), dependencies: {} }] as const),
    ]),
  };
}

/** An optional dependency may be left out of a resolution, but not one that is asked for by name. */
function leftOut({ slot, spec }: Addition, resolution: Resolution | undefined): RookeryError {
  const reason = resolution?.omitted.find(({ name }) => name === slot)?.reason ?? "it cannot be had";
  return new RookeryError("UNSATISFIABLE", `Cannot add ${slot} ${quote(spec)}: ${reason}`);
}
