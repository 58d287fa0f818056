// What the provider's claims about a person mean here.
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { claimValues } from "../accounts/claim-values.js";
import { isAccountName } from "../accounts/names.js";
import type { ClaimPair, SignOnSettings } from "./settings.js";

const EMAIL = /^[^\s@\p{C}]{1,64}@[^\s@\p{C}]{1,189}$/u;

/** What a user may do. The provider has no say in a field that is undefined. */
export interface Standing {
  readonly isAdmin?: boolean | undefined;
  readonly groups?: readonly string[] | undefined;
}

export interface Person extends Standing {
  readonly subject: string;
  readonly isAdmitted: boolean;
  /** The provider's name for the person, in lower case. */
  readonly login: string | undefined;
  /** The name for a new user, if one can be made of `login`. */
  readonly name: string | undefined;
  readonly email: string | undefined;
  readonly isEmailVerified: boolean;
  /** The values of the groups claim that cannot name a group. */
  readonly unusableGroups: readonly string[];
}

export function personOf(subject: string, claims: JsonObject, settings: SignOnSettings): Person {
  const { nameClaim, administrators, admitted } = settings;
  const isEmailVerified = valuesOf(claims, "email_verified").includes("true");
  // Some providers let people type in any address.
  const holds = ([claim, value]: ClaimPair): boolean =>
    valuesOf(claims, claim).includes(value) && (claim !== "email" || isEmailVerified);
  const nameClaims = nameClaim === undefined ? ["preferred_username", "email", "sub"] : [nameClaim];
  const login = nameClaims.flatMap((claim) => valuesOf(claims, claim))[0]?.toLowerCase();
  return {
    subject,
    login,
    name: login && accountNameOf(login),
    email: valuesOf(claims, "email").find((email) => EMAIL.test(email)),
    isEmailVerified,
    isAdmitted: admitted?.some(holds) ?? true,
    isAdmin: administrators?.some(holds),
    ...groupsOf(claims, settings),
  };
}

/** An absent claim means no groups, since providers leave out an empty list. */
function groupsOf(
  claims: JsonObject,
  { groupsClaim, groupValues }: SignOnSettings,
): Pick<Person, "groups" | "unusableGroups"> {
  if (groupsClaim === undefined) return { unusableGroups: [] };
  const values = valuesOf(claims, groupsClaim);
  const names = groupValues
    ? groupValues.filter(([, value]) => values.includes(value)).map(([group]) => group)
    : values.map((value) => value.toLowerCase());
  return {
    groups: [...new Set(names.filter(isAccountName))].sort(),
    unusableGroups: names.filter((name) => !isAccountName(name)),
  };
}

function accountNameOf(login: string): string | undefined {
  const [local = ""] = login.split("@");
  const unaccented = local.normalize("NFKD").replace(/\p{Mark}/gu, "");
  const name = unaccented.replace(/[^a-z\d._-]+/g, "-").replace(/^[._-]+/, "");
  return isAccountName(name) ? name : undefined;
}

/** Dots lead into objects, unless a claim has the whole name, as one that is a URL does. */
function valuesOf(claims: JsonObject, name: string): string[] {
  const path = Object.hasOwn(claims, name) ? [name] : name.split(".");
  const found = path.reduce<unknown>((outer, key) => (isJsonObject(outer) ? outer[key] : undefined), claims);
  return claimValues(found).filter((value) => value !== "");
}
