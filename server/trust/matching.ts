// Finds the trust that lets a job publish a name. A refusal names what is wrong, and never the value that is expected.
import { quote, RookeryError } from "../../bundle/errors.js";
import { type JsonObject, ownField } from "../../bundle/json.js";
import { limitCovers } from "../accounts/caller.js";
import { claimValues } from "../accounts/claim-values.js";
import type { Trust } from "./terms.js";

/** What an identity token says, once its signature and times have been checked. */
export interface JobIdentity {
  readonly issuer: string;
  readonly subject: string;
  readonly claims: JsonObject;
}

/** What a job wants a token for. */
export interface JobPurpose {
  /** The bundle that it publishes, or words that are no bundle's name. */
  readonly name: string;
  /** Such as `publish left-pad`. */
  readonly action: string;
  readonly lifetimeMs: number;
  readonly isAllowedBy: (trust: Trust) => boolean;
}

export function publishing(name: string): JobPurpose {
  return {
    name,
    action: `publish ${name}`,
    lifetimeMs: 15 * 60_000,
    isAllowedBy: ({ target }) => limitCovers(target, name),
  };
}

export function trustFor(
  identity: JobIdentity,
  { name, action, isAllowedBy }: JobPurpose,
  all: readonly Trust[],
): Trust {
  const audiences = valuesOf(identity, "aud");
  const trusts = all.filter(({ issuer, audience }) => issuer === identity.issuer && audiences.includes(audience));
  if (trusts.length === 0) {
    const message = `The identity token's audience is wrong: no trust of its issuer has ${quote(audiences.join(", "))}`;
    throw new RookeryError("UNAUTHORIZED", message);
  }
  const fits = (trust: Trust): boolean => wrongClaims(identity, trust).length === 0;
  const covering = trusts.filter(isAllowedBy);
  const found = covering.find(fits);
  if (found) return found;

  // Anybody can get a token from a public issuer. What such a stranger is told must not depend on the name.
  const compared = trusts.some(fits) ? covering : trusts;
  if (compared.length === 0) throw new RookeryError("FORBIDDEN", `No trust lets this job ${action}`);
  const wrong = new Set(nearest(identity, compared).flatMap((trust) => wrongClaims(identity, trust)));
  const faults = [...wrong].map((key) => {
    const values = valuesOf(identity, key);
    return `${key} is ${values.length === 0 ? "missing" : quote(values.join(", "))}`;
  });
  throw new RookeryError("FORBIDDEN", `A claim of the identity token is wrong for ${name}: ${faults.join(", ")}`);
}

/** The trusts of which the job has the most claims right. */
function nearest(identity: JobIdentity, trusts: readonly Trust[]): Trust[] {
  const scores = trusts.map((trust) => Object.keys(trust.claims).length - wrongClaims(identity, trust).length);
  const best = scores.reduce((most, score) => Math.max(most, score));
  return trusts.filter((_, index) => scores[index] === best);
}

function wrongClaims(identity: JobIdentity, { claims }: Trust): string[] {
  return Object.entries(claims).flatMap(([key, wanted]) => {
    const fits = (value: string): boolean =>
      wanted.endsWith("*") ? value.startsWith(wanted.slice(0, -1)) : value === wanted;
    return valuesOf(identity, key).some(fits) ? [] : [key];
  });
}

function valuesOf({ claims }: JobIdentity, key: string): string[] {
  return claimValues(ownField(claims, key));
}
