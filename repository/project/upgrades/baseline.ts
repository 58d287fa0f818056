// Where an upgrade starts: the workspace as an install would lock it, and what its dependencies might move to.
import { openSource } from "../../../storage/lookup-source.js";
import type { ResolveOptions } from "../../options.js";
import { currentMember, type OpenWorkspace } from "../open.js";
import type { FilterOptions } from "../options.js";
import { LockTrial } from "../resolve/trial.js";
import type { Member } from "../workspace/member.js";
import { type SharedDeclarations, readDeclarations } from "./declarations.js";
import { type Offer, offerFor } from "./offer.js";

export interface Baseline extends Omit<SharedDeclarations, "chosen"> {
  readonly start: LockTrial;
  /** One for each chosen dependency, be it behind or not. */
  readonly offers: readonly Offer[];
}

/** `selection` has the members that the options pick. Without one, the working folder decides, as for `update`. */
export async function readBaseline(
  open: OpenWorkspace,
  names: readonly string[],
  selection: readonly Member[] | undefined,
  options: ResolveOptions & FilterOptions,
): Promise<Baseline> {
  const { workspace, context } = open;
  const here = currentMember(open);
  const isAll = selection ? !options.filter?.length : here === workspace.root;
  const members = isAll ? workspace.members : (selection ?? [here]);

  const start = await LockTrial.of(open, {}, options);
  const { lock, resolution } = start;
  const { chosen, ...declarations } = readDeclarations(workspace, resolution, { names, members });
  const ids = new Set(Object.values(lock.nodes).map(({ id }) => id));
  const source = openSource(context.lookup, [], {
    minimumAge: workspace.policy.minimumAge,
    isLocked: (name, version) => ids.has(`${name}@${version}`),
    reusesListings: true,
    unaided: true,
  });
  const offers = await Promise.all(
    chosen.map(async (dependency) => {
      const listing = await source.list(dependency.name, context.lookup);
      if (!listing) throw new Error(`${dependency.name} was resolved, and has no listing`);
      return offerFor(dependency, listing, lock.node);
    }),
  );
  return { ...declarations, start, offers };
}
