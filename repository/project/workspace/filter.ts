// Picks members, in pnpm's notation.
import { relative, resolve, sep } from "node:path";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { exceededWildcardLimit } from "../../../bundle/wildcards/limits.js";
import { pathFrom } from "../../../configuration/workspace-root.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { FilterOptions } from "../options.js";
import { type Member, ROOT_PATH } from "./member.js";
import { membersNeededBy } from "./member-order.js";
import type { Workspace } from "./workspace.js";

const FILTER = /^(!)?(\.\.\.(\^)?)?(.*?)(?:\{(.+)\})?(?:\[(.+)\])?((\^)?\.\.\.)?$/s;
const MAX_NAMED = 20;

/** The members that the options select. Undefined without such options, where each command has its own default. */
export async function selectMembers(
  workspace: Workspace,
  { filter = [], recursive }: FilterOptions,
  cwd: string,
): Promise<Member[] | undefined> {
  const filters: unknown[] = [filter].flat();
  if (!filters.every((each) => typeof each === "string")) {
    throw new RookeryError("INVALID_CONFIGURATION", "filter must be a string, or a list of them");
  }
  if (filters.length === 0 && !recursive) return undefined;

  const selector = new MemberMatcher(workspace, cwd);
  const [included, excluded] = [new Set<Member>(), new Set<Member>()];
  for (const text of filters) {
    for (const member of await selector.match(text.trim())) (isExclusion(text) ? excluded : included).add(member);
  }
  const selected = filters.every(isExclusion)
    ? allMembersOf(workspace)
    : workspace.members.filter((each) => included.has(each));
  const left = selected.filter((member) => !excluded.has(member));
  if (left.length === 0)
    throw new RookeryError("NOT_FOUND", `The filters ${filters.map(quote).join(", ")} leave no member`);
  return left;
}

function isExclusion(filter: string): boolean {
  return filter.trim().startsWith("!");
}

/** What `--recursive` means. It includes the root only if there is no other member. */
function allMembersOf({ members, root }: Workspace): Member[] {
  const others = members.filter((member) => member !== root && !member.linkedBy);
  return others.length > 0 ? others : [root];
}

type MemberLinks = Map<Member, Member[]>;

/** The members that are one or more links away from `starts`. */
function reachedFrom(starts: readonly Member[], links: MemberLinks): Set<Member> {
  const next = (member: Member): Member[] => links.get(member) ?? [];
  return breadthFirst(starts.flatMap(next), next);
}

class MemberMatcher {
  #links: { needs: MemberLinks; neededBy: MemberLinks } | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly cwd: string,
  ) {}

  async match(filter: string): Promise<Member[]> {
    const excess = exceededWildcardLimit(filter);
    if (excess) throw new RookeryError("NOT_FOUND", `The filter ${quote(filter)} has ${excess}`);
    const [, , up, onlyAbove, name = "", folder, since, down, onlyBelow] = FILTER.exec(filter) ?? [];
    const isGiven = name !== "" || folder !== undefined || since !== undefined;
    let matched = isGiven ? this.workspace.members.filter(({ linkedBy }) => !linkedBy) : [];
    if (name !== "") matched = await this.#named(matched, name);
    if (folder !== undefined) matched = await this.#within(matched, folder, this.cwd);
    if (since !== undefined) matched = await this.#changed(matched, since);

    const found = new Set(onlyAbove || onlyBelow ? [] : matched);
    if (up) for (const member of reachedFrom(matched, this.#graph().neededBy)) found.add(member);
    if (down) for (const member of reachedFrom(matched, this.#graph().needs)) found.add(member);
    if (found.size > 0) return [...found];
    const labels = allMembersOf(this.workspace).map((member) => this.workspace.labelOf(member));
    throw new RookeryError("NOT_FOUND", `The filter ${quote(filter)} matches no member`, {
      hint: `The members are ${labels.slice(0, MAX_NAMED).join(", ")}${labels.length > MAX_NAMED ? " and more" : ""}.`,
    });
  }

  /** By name, else by a name without its scope if only one has that, else by folder as npm's `-w` takes it. */
  async #named(members: Member[], text: string): Promise<Member[]> {
    if (/^\.\.?(?:[/\\]|$)|^\//.test(text)) return this.#within(members, text, this.cwd);
    const matching = (pattern: string): Member[] => members.filter(({ name }) => name && matchesName([pattern], name));
    // A wildcard does not match the root.
    const named = matching(text).filter(({ path }) => path !== ROOT_PATH || !text.includes("*"));
    if (named.length > 0) return named;
    const scoped = matching(`@*/${text}`);
    if (scoped.length === 1) return scoped;
    const here = await this.#within(members, text, this.cwd);
    return here.length > 0 ? here : this.#within(members, text, this.workspace.folder);
  }

  /** The member in a folder, else those below it, else those whose folders match it as a wildcard. */
  async #within(members: Member[], folder: string, base: string): Promise<Member[]> {
    const path = pathFrom(this.workspace.folder, resolve(base, folder.replaceAll("\\", "/")));
    const exact = members.filter((member) => member.path === path);
    if (exact.length > 0) return exact;
    const isMatch = (await import("picomatch")).default(path);
    return members.filter((member) => member.path.startsWith(`${path}/`) || isMatch(member.path));
  }

  /** A changed file belongs to the innermost member that holds it. */
  async #changed(members: Member[], since: string): Promise<Member[]> {
    const { filesChangedSince } = await import("./changed-files.js");
    const changed = new Set<Member | undefined>();
    for (const file of await filesChangedSince(since, this.workspace.folder)) {
      const steps = relative(this.workspace.folder, file).split(sep);
      while (steps.length > 0 && !this.workspace.at(steps.join("/"))) steps.pop();
      changed.add(this.workspace.at(steps.join("/") || ROOT_PATH));
    }
    return members.filter((member) => changed.has(member));
  }

  #graph(): { needs: MemberLinks; neededBy: MemberLinks } {
    if (this.#links) return this.#links;
    const { workspace } = this;
    const needs = new Map<Member, Member[]>();
    const neededBy = new Map<Member, Member[]>(workspace.members.map((member) => [member, []]));
    for (const member of workspace.members) {
      const needed = membersNeededBy(member, workspace);
      needs.set(member, needed);
      for (const each of needed) neededBy.get(each)?.push(member);
    }
    return (this.#links = { needs, neededBy });
  }
}
