import { ownField } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { directDependency, type Lock, type Request, type Supplied, versionOf } from "./lock.js";
import { pathIn } from "./request.js";

export interface ProjectState {
  readonly folder: string;
  readonly manifest: Manifest;
  readonly supplied: Supplied;
}

/** Each way in which the lock is no answer to the request, as a sentence. */
export function driftOf(lock: Lock, request: Request, project: ProjectState): string[] {
  const slots = [...new Set([...Object.keys(request.specs), ...Object.keys(lock.specs)])].sort();
  const differs = (field: "overrides" | "platforms"): boolean =>
    JSON.stringify(lock[field]) !== JSON.stringify(request[field]);
  return [
    ...slots.flatMap((slot) => specDrift(slot, lock, request) ?? nodeDrift(slot, lock, project) ?? []),
    ...(differs("overrides") ? [overridesDrift(lock, request)] : []),
    ...(differs("platforms") ? ["rookery.platforms has changed"] : []),
    ...flawsIn(lock, project),
  ];
}

function specDrift(slot: string, lock: Lock, request: Request): string | undefined {
  const [locked, wanted] = [ownField(lock.specs, slot), ownField(request.specs, slot)];
  if (locked === wanted) return undefined;
  if (locked === undefined) return `${slot} ${wanted ?? ""} is not in the lock`;
  return wanted === undefined
    ? `${slot} is no longer in package.json`
    : `${slot} is ${wanted}, but was locked as ${locked}`;
}

function nodeDrift(slot: string, lock: Lock, { folder, manifest, supplied }: ProjectState): string | undefined {
  const node = directDependency(lock, slot);
  const entry = manifest.dependencies.findLast((dependency) => dependency.slot === slot);
  const isPlain =
    entry !== undefined && !entry.when && entry.kinds.some((kind) => kind === "runtime" || kind === "dev");
  if (!node) return isPlain && entry.need === "required" ? `${slot} has no locked version` : undefined;

  const current = supplied.get(slot);
  if (current) {
    const isSame =
      node.id === current.manifest.id.toString() &&
      node.integrity === current.integrity &&
      manifest.dependencies.some((each) => each.slot === slot && pathIn(each.spec, folder) === node.path);
    return isSame ? undefined : `${slot} has changed since it was locked`;
  }
  // An override may put any version in the slot.
  if (!isPlain || lock.overrides || node === lock.nodes[lock.root]) return undefined;
  const fits = entry.ranges.every((range) => range.tag ?? range.includes(versionOf(node), { anyPrerelease: true }));
  return fits ? undefined : `${slot} is locked at ${versionOf(node)}, which is outside ${entry.spec}`;
}

function overridesDrift(lock: Lock, request: Request): string {
  const rulesOf = ({ overrides = [] }: Request, selector: string): string =>
    JSON.stringify(overrides.flatMap((rules) => ownField(rules, selector) ?? []));
  const selectors = new Set([lock, request].flatMap(({ overrides = [] }) => overrides.flatMap(Object.keys)));
  const changed = [...selectors].filter((selector) => rulesOf(lock, selector) !== rulesOf(request, selector));
  return changed.length > 0
    ? `the overrides of ${changed.join(", ")} have changed`
    : "the overrides are in another order";
}

/** What an edit by hand can leave, or a merge in which git saw no conflict. */
function flawsIn(lock: Lock, { supplied }: ProjectState): string[] {
  const declaredPaths = new Set([...supplied.keys()].map((slot) => directDependency(lock, slot)?.path));
  return Object.entries(lock.nodes).flatMap(([key, { id, path, dependencies }]) => [
    ...(path === undefined || declaredPaths.has(path) ? [] : [`${id} is locked to a path that is not declared`]),
    ...Object.entries(dependencies).flatMap(([slot, target]) => {
      if (!Object.hasOwn(lock.nodes, target)) return `${slot}, which ${id} needs, is missing from the lock`;
      return key === lock.root && !Object.hasOwn(lock.specs, slot) ? `${slot} is locked, but not declared` : [];
    }),
  ]);
}
