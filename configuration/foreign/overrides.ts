// Reads overrides. Managers keep them in four places, of which each obeys only some, and spell their keys differently.
import subset from "semver/ranges/subset.js";
import type { Field } from "../../bundle/field.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import type { Manifest } from "../../bundle/manifest.js";
import { specsIn } from "../../bundle/npm-dependencies.js";
import { VersionRange } from "../../bundle/versions/range.js";
import { checkOverrides, type OverrideRules } from "../../resolver/model/overrides.js";
import { mergeOverrides } from "../override-merge.js";
import { NESTING } from "../override-text.js";
import {
  isClassicYarn,
  isModernYarn,
  isPnpmWithoutFields,
  type PackageManager,
  pnpmMajorOf,
} from "./package-manager.js";

/** Strongest first. */
const PLACES = ["pnpmWorkspace", "pnpmField", "npm", "resolutions"] as const;
type Place = (typeof PLACES)[number];
type Fields = Readonly<Record<Place, Field | undefined>>;

/** People keep notes under keys that start with this. */
const NOTE = "//";

export interface OverridingProject {
  readonly root: Manifest;
  /** The same, as fields. */
  readonly manifest: Field;
  readonly pnpmWorkspace?: Field | undefined;
  /** This and the next are asked only where the answer matters, since they may read a lock. */
  readonly packageManager: () => PackageManager | undefined;
  readonly obeysNpmAnyway?: () => boolean;
  /** Hears of each setting that is not obeyed. With no reason, it is not supported. */
  readonly warn: (setting: Field, reason?: string) => void;
}

/** Strongest first, and none empty. */
export function overridesOf(project: OverridingProject): OverrideRules[] {
  const { root, manifest, pnpmWorkspace, warn } = project;
  const fields: Fields = {
    pnpmWorkspace: unlessEmpty(pnpmWorkspace?.get("overrides"), warn),
    pnpmField: unlessEmpty(manifest.get("pnpm")?.get("overrides"), warn),
    npm: unlessEmpty(manifest.get("overrides"), warn),
    resolutions: unlessEmpty(manifest.get("resolutions"), warn),
  };
  const packageManager = Object.values(fields).some(Boolean) ? project.packageManager() : undefined;
  const theirs = PLACES.flatMap((place): OverrideRules[] => {
    const field = fields[place];
    if (!field) return [];
    const isIgnored = packageManager && !placesReadBy(packageManager, fields).includes(place);
    if (isIgnored && !(place === "npm" && project.obeysNpmAnyway?.())) {
      warn(field, `is ignored, as it is by ${packageManager.name} in this repository`);
      return [];
    }
    if (place === "npm") return [checkOverrides(field.value, root.origin, field.code)];
    return [translateOverrides(field, place === "resolutions" ? packageManager : { name: "pnpm" }, project)];
  });
  const ours = manifest.get("rookery")?.get("overrides");
  const all = ours ? [checkOverrides(ours.value, ours.origin, ours.code), ...theirs] : theirs;
  return all.filter((rules) => Object.keys(rules).length > 0);
}

/** An entry that is null may count as absent, though it was surely meant to do something. */
function unlessEmpty(field: Field | undefined, warn: OverridingProject["warn"]): Field | undefined {
  if (!field) return undefined;
  const skipped = Object.keys(field.object()).filter((key) => !field.get(key) && !key.startsWith(NOTE));
  for (const key of skipped) warn(field.require(key), "is ignored: it is null, but must be a range in a string");
  return field.entries().length > 0 ? field : undefined;
}

/** To obey a field that the repository's manager ignores would move the versions in its lock. */
function placesReadBy(packageManager: PackageManager, fields: Fields): Place[] {
  switch (packageManager.name) {
    case "npm":
      return ["npm"];
    case "yarn":
      return ["resolutions"];
    case "bun":
      return [fields.npm ? "npm" : "resolutions"];
    case "pnpm": {
      const hasMoved = fields.pnpmWorkspace !== undefined && (pnpmMajorOf(packageManager) ?? 10) >= 10;
      return hasMoved || isPnpmWithoutFields(packageManager) ? ["pnpmWorkspace"] : ["pnpmField", "resolutions"];
    }
  }
}

interface Rule {
  /** The rule applies at any depth below these bundles, outermost first. */
  readonly ancestors: readonly string[];
  /** The rule applies only to a direct dependency of this bundle. */
  readonly parent: string | undefined;
  /** A name, with a range or without. */
  readonly selector: string;
  readonly spec: string;
}

type SpecsByName = ReadonlyMap<string, string>;

const ANY_DEPTH = "**";

/**
 * Translates pnpm's `overrides` and Yarn's `resolutions`, which have a path in each key, into npm's nested form. The
 * keys are read as `packageManager` reads them. With none, any manager's spelling will do.
 */
function translateOverrides(
  field: Field,
  packageManager: PackageManager | undefined,
  { root, warn }: OverridingProject,
): OverrideRules {
  const ownSpecs = ownSpecsOf(root);
  const written = field.entries().flatMap(([key, entry]): Rule | [] => {
    if (key.startsWith(NOTE)) return [];
    const steps = NESTING.test(key) ? key.split(NESTING) : (key.match(/(?:@[^/]+\/)?[^/]+/g) ?? [key]);
    if (packageManager?.name === "yarn" && !yarnApplies(key, steps, packageManager, root, ownSpecs)) {
      warn(entry, "is ignored, as it is by this version of Yarn");
    } else if (!steps.every(isExpressible)) {
      warn(entry);
    } else {
      return ruleOf(steps, entry.text(), packageManager);
    }
    return [];
  });
  const rules = packageManager?.name === "yarn" ? inYarnsOrder(written) : inPnpmsOrder(written);
  const exceptions = isClassicYarn(packageManager)
    ? rules.flatMap((rule) => exceptionForRoot(rule, root, ownSpecs))
    : [];
  return mergeOverrides(
    ...[...exceptions, ...rules].map((rule) => checkOverrides(nest(rule), field.origin, field.code)),
  );
}

/** Later versions of Yarn have no `**`. Yarn 1 has no ranges, and starts a path at the project's own dependencies. */
function yarnApplies(
  key: string,
  steps: readonly string[],
  packageManager: PackageManager,
  root: Manifest,
  ownSpecs: SpecsByName,
): boolean {
  if (NESTING.test(key)) return false;
  if (isModernYarn(packageManager)) return steps.length <= 2 && !steps.includes(ANY_DEPTH);
  const [first = ""] = steps;
  const mayBeMember = root.json.workspaces !== undefined;
  const hasStart = steps.length === 1 || first === ANY_DEPTH || mayBeMember || ownSpecs.has(first);
  return hasStart && steps.every((step) => splitAtVersion(step)[1] === undefined);
}

/**
 * Whether our rules can say this step of a path. They have no wildcards in names, and select only by name and range.
 */
function isExpressible(step: string, at: number, steps: readonly string[]): boolean {
  if (step === ANY_DEPTH) return at < steps.length - 1;
  const [name, range] = splitAtVersion(step);
  return !/[*:]/.test(name) && range !== "" && !/[:@]/.test(range?.replace(/^npm:/, "") ?? "");
}

function ruleOf(steps: readonly string[], spec: string, packageManager: PackageManager | undefined): Rule {
  const [name, range] = splitAtVersion(steps.at(-1)?.trim() ?? "");
  // Yarn names a parent by its locator, and a dependency by its descriptor, in which `npm:` goes without saying.
  const above = steps.slice(0, -1).map((step) => step.replace("@npm:", "@"));
  const parent = above.at(-1) === ANY_DEPTH ? undefined : above.pop();
  const selected = range && isModernYarn(packageManager) ? `npm:${range.replace(/^npm:/, "")}` : range;
  return {
    ancestors: above.filter((step) => step !== ANY_DEPTH),
    parent,
    selector: selected === undefined ? name : `${name}@${selected}`,
    spec: withoutYarnsPrefix(spec),
  };
}

/** To Yarn, `npm:^1` is a range. Anywhere else it would be an alias that lacks its name. */
export function withoutYarnsPrefix(spec: string): string {
  const plain = spec.replace(/^npm:/, "");
  return /^[\d^~<>=*]/.test(plain) && VersionRange.fromNpm(plain)?.toSemver() ? plain : spec;
}

function hasRange({ selector }: Rule): boolean {
  return splitAtVersion(selector)[1] !== undefined;
}

function isGeneral(rule: Rule): boolean {
  return rule.ancestors.length === 0 && rule.parent === undefined && !hasRange(rule);
}

/** Yarn takes the first key that matches, so after a key for all versions of a name, no key for that name counts. */
function inYarnsOrder(rules: readonly Rule[]): Rule[] {
  const settled = new Set<string>();
  return rules.filter((rule) => {
    if (settled.has(splitAtVersion(rule.selector)[0])) return false;
    if (isGeneral(rule)) settled.add(rule.selector);
    return true;
  });
}

/** pnpm prefers a key with a parent, and of two ranges that overlap, the later. */
function inPnpmsOrder(rules: readonly Rule[]): Rule[] {
  const sorted = [...rules.filter(hasRange).reverse(), ...rules.filter((rule) => !hasRange(rule))];
  return [...sorted.filter(({ parent }) => parent), ...sorted.filter(({ parent }) => !parent)];
}

/**
 * In Yarn 1 the root keeps its own spec of a name where a resolution is outside that spec. This is the rule that says
 * so.
 */
function exceptionForRoot(rule: Rule, root: Manifest, ownSpecs: SpecsByName): Rule | [] {
  const spec = isGeneral(rule) ? ownSpecs.get(rule.selector) : undefined;
  if (spec === undefined || spec === rule.spec) return [];
  const [forced, own] = [rule.spec, spec].map((text) => VersionRange.fromNpm(text)?.toSemver());
  return forced && own && subset(forced, own, { loose: true }) ? [] : { ...rule, parent: root.name, spec };
}

function ownSpecsOf({ json }: Manifest): SpecsByName {
  const weakestFirst = [json.devDependencies, json.dependencies, json.optionalDependencies];
  return new Map(weakestFirst.flatMap((field) => [...specsIn(field)]));
}

function nest({ ancestors, parent, selector, spec }: Rule): OverrideRules {
  const innermost: OverrideRules = { [parent === undefined ? selector : `${parent}>${selector}`]: spec };
  return ancestors.reduceRight((nested, ancestor) => ({ [ancestor]: nested }), innermost);
}
