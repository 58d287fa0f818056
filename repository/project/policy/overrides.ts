// Which of the fields that hold overrides count.
import { join } from "node:path";
import type { Field } from "../../../bundle/field.js";
import { checkOverrides, type OverrideRules } from "../../../resolver/overrides.js";
import { LOCK_FILE } from "../lock/lock.js";
import { keysSparingRoot, translateOverrides } from "./flat-overrides.js";
import { isPnpmWithoutFields, type Owner, ownerByLock, pnpmMajorOf } from "./owner.js";
import type { Surroundings } from "./source.js";

/** Strongest first. */
const PLACES = ["pnpmWorkspace", "pnpmField", "npm", "resolutions"] as const;
type Place = (typeof PLACES)[number];
type Fields = Readonly<Record<Place, Field | undefined>>;

export function readOverrides(pnpmWorkspace: Field | undefined, surroundings: Surroundings): OverrideRules[] {
  const { root, manifest, warn } = surroundings;
  const fields: Fields = {
    pnpmWorkspace: unlessEmpty(pnpmWorkspace?.get("overrides")),
    pnpmField: unlessEmpty(manifest.get("pnpm")?.get("overrides")),
    npm: unlessEmpty(manifest.get("overrides")),
    resolutions: unlessEmpty(manifest.get("resolutions")),
  };
  const owner = surroundings.owner ?? ownerByLocks(fields, surroundings);
  const theirs = PLACES.flatMap((place): OverrideRules[] => {
    const field = fields[place];
    if (!field) return [];
    if (owner && !placesReadBy(owner, fields).includes(place)) {
      const until = owner.lock ? `; remove it before ${owner.lock}, or it will count` : "";
      warn(field, `is ignored, as it is by ${owner.manager} in this repository${until}`);
      return [];
    }
    if (place === "npm") return [checkOverrides(field.value, root.manifest.origin, field.code)];
    return [translateOverrides(field, place === "resolutions" ? owner : { manager: "pnpm" }, surroundings)];
  });
  const ours = manifest.get("rookery")?.get("overrides");
  const all = ours ? [checkOverrides(ours.value, ours.origin, ours.code), ...theirs] : theirs;
  return all.filter((rules) => Object.keys(rules).length > 0);
}

function ownerByLocks(fields: Fields, { root, reads }: Surroundings): Owner | undefined {
  const owner = Object.values(fields).some(Boolean) ? ownerByLock(root, reads) : undefined;
  if (owner || !fields.resolutions) return owner;
  // Once yarn.lock is deleted, the rules in our own lock still show that the root's versions were spared.
  const written = JSON.stringify(root.manifest.json);
  const keys = keysSparingRoot(fields.resolutions, root.manifest).map((key) => JSON.stringify(key));
  const isLocked = (key: string): boolean =>
    !written.includes(key) && (reads.bytes(join(root.folder, LOCK_FILE), Infinity)?.includes(key) ?? false);
  return keys.some(isLocked) ? { manager: "yarn", major: 1 } : undefined;
}

function unlessEmpty(field: Field | undefined): Field | undefined {
  return field?.entries().length ? field : undefined;
}

/** To obey a field that the repository's manager ignores would move the versions in its lock. */
function placesReadBy(owner: Owner, fields: Fields): Place[] {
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
