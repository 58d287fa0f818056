import { quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName, splitAtVersion } from "../../bundle/identifier.js";
import { isJsonObject } from "../../bundle/json.js";
import { VersionRange } from "../../bundle/range.js";
import type { OverrideRules } from "../../resolver/overrides.js";
import type { ConfigurationFile } from "./file.js";
import { mergeOverrides } from "./override-merge.js";
import { overrideAt } from "./override-text.js";
import type { Parameters } from "./parameters.js";

const DEEPEST_NESTING = 32;

/** The option's overrides, then those of the parameters, then the file's. */
export function readOverrides(option: unknown, parameters: Parameters, file: ConfigurationFile): OverrideRules {
  const fromParameters = parameters
    .below("overrides")
    .map(([path, spec]) => checkOverrides(overrideAt(path, spec), `The parameter ${quote(`overrides.${path}`)}`));
  return mergeOverrides(checkOverrides(option), ...fromParameters, checkOverrides(file.settings.overrides, file.path));
}

/** Checks the form of rules while their origin is still known. What a spec such as `$name` means depends on the root. */
export function checkOverrides(written: unknown = {}, origin = "The overrides option"): OverrideRules {
  const invalid = (reason: string): Error => new RookeryError("INVALID_CONFIGURATION", `${origin}: ${reason}`);
  const check = (rules: unknown, depth: number): void => {
    if (!isJsonObject(rules)) throw invalid("overrides must be an object");
    if (depth > DEEPEST_NESTING) throw invalid(`overrides are nested more than ${DEEPEST_NESTING} deep`);
    for (const [key, rule] of Object.entries(rules)) {
      const isOwnSpec = key === "." && depth > 1;
      if (!isOwnSpec && !isSelector(key)) throw invalid(`the override ${quote(key)} must be a name, or a name@range`);
      if (isJsonObject(rule) && !isOwnSpec) check(rule, depth + 1);
      else if (typeof rule !== "string") throw invalid(`the override of ${quote(key)} must be a range`);
    }
  };
  check(written, 1);
  return written as OverrideRules;
}

function isSelector(text: string): boolean {
  const [name, range = "*"] = splitAtVersion(text);
  return isPackageName(name) && VersionRange.fromNpm(range) !== undefined;
}
