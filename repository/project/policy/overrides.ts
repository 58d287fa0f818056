// Which of the fields that hold overrides count.
import type { Field } from "../../../bundle/field.js";
import { checkOverrides, type OverrideRules } from "../../../resolver/model/overrides.js";
import { translateOverrides } from "./flat-overrides.js";
import { isPnpmWithoutFields, type ManagerVersion, ownerByLock, pnpmMajorOf, predatesOwners } from "./owner.js";
import type { PolicyContext } from "./source.js";

/** Strongest first. */
const PLACES = ["pnpmWorkspace", "pnpmField", "npm", "resolutions"] as const;
type Place = (typeof PLACES)[number];
type Fields = Readonly<Record<Place, Field | undefined>>;

export function readOverrides(pnpmWorkspace: Field | undefined, surroundings: PolicyContext): OverrideRules[] {
  const { root, manifest, warn } = surroundings;
  const fields: Fields = {
    pnpmWorkspace: unlessEmpty(pnpmWorkspace?.get("overrides")),
    pnpmField: unlessEmpty(manifest.get("pnpm")?.get("overrides")),
    npm: unlessEmpty(manifest.get("overrides")),
    resolutions: unlessEmpty(manifest.get("resolutions")),
  };
  const owner =
    surroundings.owner ?? (Object.values(fields).some(Boolean) ? ownerByLock(root, surroundings.reads) : undefined);
  const theirs = PLACES.flatMap((place): OverrideRules[] => {
    const field = fields[place];
    if (!field) return [];
    const isIgnored = owner && !placesReadBy(owner, fields).includes(place);
    if (isIgnored && !(place === "npm" && predatesOwners(root, surroundings.reads))) {
      warn(field, `is ignored, as it is by ${owner.manager} in this repository`);
      return [];
    }
    if (place === "npm") return [checkOverrides(field.value, root.manifest.origin, field.code)];
    return [translateOverrides(field, place === "resolutions" ? owner : { manager: "pnpm" }, surroundings)];
  });
  const ours = manifest.get("rookery")?.get("overrides");
  const all = ours ? [checkOverrides(ours.value, ours.origin, ours.code), ...theirs] : theirs;
  return all.filter((rules) => Object.keys(rules).length > 0);
}

function unlessEmpty(field: Field | undefined): Field | undefined {
  return field?.entries().length ? field : undefined;
}

/** To obey a field that the repository's manager ignores would move the versions in its lock. */
function placesReadBy(owner: ManagerVersion, fields: Fields): Place[] {
  switch (owner.manager) {
    case "npm":
      return ["npm"];
    case "yarn":
      return ["resolutions"];
    case "bun":
      return [fields.npm ? "npm" : "resolutions"];
    case "pnpm": {
      const hasMoved = fields.pnpmWorkspace !== undefined && (pnpmMajorOf(owner) ?? 10) >= 10;
      return hasMoved || isPnpmWithoutFields(owner) ? ["pnpmWorkspace"] : ["pnpmField", "resolutions"];
    }
  }
}
