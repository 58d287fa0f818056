import { splitAtVersion } from "../../bundle/identifier.js";
import { groupedBy } from "../../resolver/model/graph.js";
import { isStored } from "../../resolver/model/locked-edges.js";
import type { ResolveOptions } from "../../resolver/model/options.js";
import type { Resolution } from "../../resolver/model/resolution.js";
import type { SpecsOrManifest } from "../../resolver/model/source.js";
import type { BundleLookup, LookupHit } from "../lookup.js";
import type { Consultant } from "../storage.js";
import { choicesIn, type ServerAnswer, shownVersions } from "./answer.js";
import { ResolverQuestion } from "./question.js";

export interface ConsultOptions extends ResolveOptions<never> {
  readonly takesCached?: ((name: string) => boolean) | undefined;
  readonly minimumAge?: { readonly ms: number } | undefined;
}

/** Leaves a connection free for the question. */
const MAX_FIRST_NAMES = 12;

/**
 * Asks the lookup's first server to resolve, if that is a Rookery server. It then has the metadata in memory, which would
 * otherwise take a round trip for each level of the graph. Undefined if there is no answer to check.
 */
export async function consult(
  lookup: BundleLookup,
  root: SpecsOrManifest,
  options: ConsultOptions,
  list: (name: string) => Promise<unknown>,
): Promise<UncheckedAnswer | undefined> {
  const first = lookup.layers.findIndex(({ settings }) => settings.type === "server");
  const { name: storage = "", resolver } = lookup.layers[first]?.storage ?? {};
  if (!resolver || options.unaided || options.logger || options.lent?.size) return undefined;

  const earlier = await Promise.allSettled(
    lookup.layers.slice(0, first).map(async (layer) => layer.storage.packageNames?.()),
  );
  const known = earlier.flatMap((names) => (names.status === "fulfilled" && names.value ? [names.value] : []));
  // Any name may belong to a storage that cannot list its own.
  if (known.length < earlier.length) return undefined;
  const taken = new Set(known.flat());
  const question = questionOf(root, options, (name) => !taken.has(name) && resolver.serves(name));
  if (!question?.names.length) return undefined;

  // A cache that has a name of the root has probably seen this project, and is preferred to any request.
  for (const name of options.takesCached ? question.neededNames.slice(0, MAX_FIRST_NAMES) : []) {
    if (await lookup.layers[first]?.storage.listCached?.(name)) return undefined;
  }

  // Only a reply shows who the server is. These names are needed in any case, so no other registry loses time by it.
  const names = resolver.isAvailable ? [] : question.neededNames.slice(0, MAX_FIRST_NAMES);
  if (names.length > 0) await Promise.race(names.map(list)).catch(() => undefined);
  const answer = resolver.isAvailable ? await resolver.ask(question, options.minimumAge?.ms) : undefined;
  return answer?.choices && new UncheckedAnswer(answer, question, storage, resolver);
}

function questionOf(...parts: ConstructorParameters<typeof ResolverQuestion>): ResolverQuestion | undefined {
  try {
    return new ResolverQuestion(...parts);
  } catch {
    // The search reports a mistake in the root, and says where it is.
    return undefined;
  }
}

/**
 * The resolver checks an answer by applying its own rules, the lock and the policy to the few versions that the answer
 * shows. The answer holds if that leads to the server's choices.
 */
export class UncheckedAnswer {
  /** By name. The server cannot move one of these by leaving it out. */
  readonly #locked: ReadonlyMap<string, readonly (readonly [string, string | undefined])[]>;

  constructor(
    private readonly answer: ServerAnswer,
    { locked }: ResolverQuestion,
    private readonly storage: string,
    private readonly resolver: Consultant,
  ) {
    const addresses = new Set([...(locked?.edges.map(({ to }) => to) ?? []), ...(locked?.favoured ?? [])]);
    this.#locked = groupedBy([...addresses].filter(isStored).map(splitAtVersion), ([name]) => name);
  }

  /** Undefined for a name that the answer does not speak of. `isExempt` is that of a minimum age. */
  versionsOf(name: string, hit: LookupHit, isExempt?: (version: string) => boolean): string[] | undefined {
    const excerpt = hit.storage === this.storage ? this.answer.excerpts.get(name) : undefined;
    if (!excerpt) return undefined;
    const versions = new Set(shownVersions(excerpt));
    for (const [, version = ""] of this.#locked.get(name) ?? []) {
      if (!versions.has(version) && hit.listed.versions.includes(version)) versions.add(version);
    }
    // The server knows of no exemptions.
    return [...new Set([...versions, ...(isExempt ? hit.listed.versions.filter(isExempt) : [])])];
  }

  isBorneOutBy(resolution: Resolution): boolean {
    const choices = choicesIn(
      resolution,
      ({ locator, storage, id }) =>
        locator?.type === "storage" && storage === this.storage && this.resolver.serves(id.packageName),
    );
    return choices !== undefined && choices.join("\n") === this.answer.choices?.join("\n");
  }
}
