// The resolver takes a set for a project. This says its failures and warnings in a host's words.
import { reasonFrom } from "../../resolver/explain/reasons.js";
import { UnsatisfiableError } from "../../resolver/explain/unsatisfiable.js";
import { listOf } from "../../resolver/explain/wording.js";
import type { Fact, HeldBack, NeedsFact } from "../../resolver/model/fact.js";
import type { SetContext } from "./context.js";

/** `pinned` are the plugins that the change did not name, and so held at their versions. */
export function setFailureOf(
  { proof, suggestions }: UnsatisfiableError,
  context: SetContext,
  pinned: readonly string[],
): UnsatisfiableError {
  // A set has no overrides of its own, and cannot change what the host lends.
  const ranges = suggestions.filter((each) => each.kind === "range" && !context.lent.has(each.dependency));
  const failure = new UnsatisfiableError("the set", rewordedFacts(proof, context), ranges);
  const held = pinned.filter((name) => proof.some((fact) => isOfSet(fact) && fact.dependency === name));
  if (held.length === 0) return failure;
  const advice = `A change moves only the plugins that it names. To let ${listOf(held)} move, name ${held.length > 1 ? "them" : "it"} too.`;
  return Object.assign(failure, { hint: [advice, failure.hint ?? []].flat().join("\n") });
}

export function setWarningOf(warning: string, heldBack: readonly HeldBack[], context: SetContext): string {
  const held = heldBack.find(({ reason }) => warning.endsWith(reason));
  return held ? warning.replace(held.reason, () => reasonFrom(rewordedFacts(held.facts, context)).reason) : warning;
}

function rewordedFacts(facts: readonly Fact[], { lent }: SetContext): Fact[] {
  return facts.flatMap((fact): Fact | [] => {
    if (fact.kind === "lacks" && lent.has(fact.bundle)) return [];
    if (!isOfSet(fact)) return fact;
    const { dependency, range } = fact;
    if (!lent.has(dependency)) return { ...fact, bundle: "The set" };
    const text = `The host lends ${dependency} ${range}`;
    const isSaid = facts.some((each) => each.kind === "remark" && each.text.startsWith(text));
    return isSaid ? [] : { kind: "remark", text: `${text}.` };
  });
}

function isOfSet(fact: Fact): fact is NeedsFact {
  return fact.kind === "needs" && fact.versions.length === 0;
}
