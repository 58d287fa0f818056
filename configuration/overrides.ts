import { quote } from "../bundle/errors.js";
import { checkOverrides as checkRules, type OverrideRules } from "../resolver/model/overrides.js";
import { configurationError } from "./errors.js";
import type { ConfigurationFile } from "./file.js";
import type { ConfigurationOptions } from "./options.js";
import { mergeOverrides } from "./override-merge.js";
import { overrideAt, overrideEntries } from "./override-text.js";
import { overrideParameters } from "./source.js";

/**
 * Merges the overrides of the options, the parameters and the file, in that order. Records their sources in `origins`.
 */
export function readOverrides(
  options: ConfigurationOptions,
  file: ConfigurationFile | undefined,
  origins: Map<string, string>,
): OverrideRules {
  const byOrigin = new Map([
    ["options", checkOverrides(options.overrides)],
    ["parameters", fromParameters(options.parameters, "The parameter")],
  ]);
  if (file) {
    const { path, settings } = file;
    const flat = fromParameters(settings.parameters, `${path}: the parameter`);
    byOrigin.set(path, mergeOverrides(checkOverrides(settings.overrides, path), flat));
  }
  for (const [origin, rules] of [...byOrigin].reverse()) {
    for (const [path] of overrideEntries(rules)) origins.set(`overrides.${path}`, origin);
  }
  return mergeOverrides(...byOrigin.values());
}

export function checkOverrides(written: unknown = {}, origin = "The overrides option"): OverrideRules {
  return checkRules(written, origin, "INVALID_CONFIGURATION");
}

function fromParameters(parameters: unknown, origin: string): OverrideRules {
  const rules = overrideParameters(parameters).map(([path, spec]) => {
    const parameter = `${origin} ${quote(`overrides.${path}`)}`;
    if (typeof spec !== "string" && typeof spec !== "number") throw configurationError(`${parameter} must be a range`);
    return checkOverrides(overrideAt(path, String(spec)), parameter);
  });
  return mergeOverrides(...rules);
}
