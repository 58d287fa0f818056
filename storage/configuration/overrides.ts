import { quote } from "../../bundle/errors.js";
import { checkOverrides as checkRules, type OverrideRules } from "../../resolver/overrides.js";
import type { ConfigurationFile } from "./file.js";
import { mergeOverrides } from "./override-merge.js";
import { overrideAt } from "./override-text.js";
import type { Parameters } from "./parameters.js";

/** The option's overrides, then those of the parameters, then the file's. */
export function readOverrides(option: unknown, parameters: Parameters, file: ConfigurationFile): OverrideRules {
  const fromParameters = parameters
    .below("overrides")
    .map(([path, spec]) => checkOverrides(overrideAt(path, spec), `The parameter ${quote(`overrides.${path}`)}`));
  return mergeOverrides(checkOverrides(option), ...fromParameters, checkOverrides(file.settings.overrides, file.path));
}

export function checkOverrides(written: unknown = {}, origin = "The overrides option"): OverrideRules {
  return checkRules(written, origin, "INVALID_CONFIGURATION");
}
