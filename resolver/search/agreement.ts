// Members are solved one by one, so the first cannot know which version would have suited the last. This finds the
// versions that they could share, and solves again with those preferred.
import type { Preferences } from "../model/preferences.js";
import type { ReleaseList } from "../model/release.js";
import { NOTHING, only, type ValueSet } from "../model/value-set.js";
import type { Choice, Solution, SolvedScopes } from "../scope/problem.js";
import type { RequiredAnswer } from "./search.js";

/** Agreeing on a plugin can open the way to agreeing on its host, and so on up. Real chains are short. */
const MAX_ROUNDS = 4;

/** Choices that could all be one release. */
interface ChoiceGroup {
  readonly list: ReleaseList;
  readonly choices: Choice[];
  common: ValueSet;
}

export async function withMembersAgreeing(found: RequiredAnswer, preferences: Preferences): Promise<RequiredAnswer> {
  let { answer } = found;
  for (let round = 0; round < MAX_ROUNDS && preferences.prefer === "shared"; round++) {
    const split = groupsIn(answer).filter(({ choices }) => new Set(choices.map(({ release }) => release)).size > 1);
    if (split.length === 0) break;
    for (const { list, choices, common } of split) for (const goal of choices) preferences.agreeOn(goal, list, common);
    const outcome = await found.search.required(answer.root.domain.variant);
    if ("causes" in outcome) break;
    answer = outcome;
  }
  return { ...found, answer };
}

export function projectsIn({ solutions }: SolvedScopes): Solution[] {
  return [...solutions.values()].filter(({ domain }) => domain.variant.release.list.isProject);
}

export function ownChoicesOf({ domain, choices }: Solution): Choice[] {
  return [...choices.values()].filter(({ dependent }) => dependent === domain.variant);
}

function groupsIn(answer: SolvedScopes): ChoiceGroup[] {
  const projects = projectsIn(answer);
  if (projects.length < 2) return [];
  const groups = new Map(projects.flatMap(ownChoicesOf).map((choice) => [choice, groupOf(choice)]));
  const join = (first: ChoiceGroup | undefined, second: ChoiceGroup | undefined): boolean => {
    if (!first || first.list !== second?.list || (first.common & second.common) === NOTHING) return false;
    if (first === second) return true;
    const [larger, smaller] = first.choices.length < second.choices.length ? [second, first] : [first, second];
    larger.common &= smaller.common;
    for (const choice of smaller.choices) {
      larger.choices.push(choice);
      groups.set(choice, larger);
    }
    return true;
  };

  // Two copies of a peer break a program, where two of anything else only cost space. So those are joined first.
  for (const [own, members] of projects.flatMap((project) => peerPairsOf(project, answer))) {
    join(groups.get(own), groups.get(members));
  }
  const firsts = new Map<ReleaseList, Choice[]>();
  for (const choice of groups.keys()) {
    const earlier = firsts.get(choice.release.list) ?? [];
    const isJoined = earlier.some((other) => join(groups.get(other), groups.get(choice)));
    if (!isJoined) firsts.set(choice.release.list, [...earlier, choice]);
  }
  return [...new Set(groups.values())];
}

function groupOf(choice: Choice): ChoiceGroup {
  const { release, requirement, open } = choice;
  const { list, position } = release;
  const isLocked = release.isIn(list.addressed(requirement.locked));
  return { list, choices: [choice], common: isLocked ? only(position) : open & list.offeredFor(requirement) };
}

/**
 * Pairs a project's choice for a name with the choice of each member that it depends on and that has the name as a
 * peer.
 */
function peerPairsOf({ added, choices }: Solution, { solutions }: SolvedScopes): [Choice, Choice][] {
  return [...added.values()].flatMap((domain) => {
    const { list, candidate } = domain.variant.release;
    const shared = list.isProject
      ? (candidate?.manifest.dependencies.filter(({ visibility }) => visibility === "public") ?? [])
      : [];
    return shared.flatMap(({ slot }): [Choice, Choice][] => {
      const [own, members] = [choices.get(slot), solutions.get(domain)?.choices.get(slot)];
      return own && members ? [[own, members]] : [];
    });
  });
}
