// The lock of Yarn 2 to 4 lists a package's dependencies as they are declared, but keys each entry by the spec after
// `resolutions` and catalogs were applied. So to follow an edge takes these settings.
import { join } from "node:path";
import { parseResolution, type Resolution } from "@yarnpkg/parsers";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import { isJsonObject, type JsonObject } from "../../../../bundle/json.js";
import { specsIn } from "../../../../bundle/npm-dependencies.js";
import { readText } from "../file.js";
import type { ForeignLockContext } from "./foreign-lock.js";
import { throughCatalog } from "./specs.js";
import { parseYarnFile } from "./syml.js";

/** Drops the `npm:` that Yarn may put before a range, a version or a tag. An alias keeps it. */
export function plainSpec(spec: string): string {
  return spec.replace(/^npm:(?!.*@)/, "");
}

export class YarnSettings {
  readonly #yarnrc: JsonObject;
  readonly #resolutions = new Map<string, (Resolution & { readonly target: string })[]>();
  readonly #extensions = new Map<string, [string, string][]>();

  constructor({ root, members }: ForeignLockContext) {
    const path = join(root, ".yarnrc.yml");
    const hint = "Mend it: Yarn's lock cannot be read without its settings.";
    this.#yarnrc = parseYarnFile(readText(path) ?? "", { path, code: "INVALID_CONFIGURATION", hint });

    for (const [pattern, target] of specsIn(members[0]?.manifest.json.resolutions)) {
      const rule = tryParseResolution(pattern);
      if (rule) append(this.#resolutions, rule.descriptor.fullName, { ...rule, target });
    }
    const { packageExtensions } = this.#yarnrc;
    for (const [selector, extension] of Object.entries(isJsonObject(packageExtensions) ? packageExtensions : {})) {
      const added = specsIn(isJsonObject(extension) ? extension.dependencies : undefined);
      for (const dependency of added) append(this.#extensions, splitAtVersion(selector)[0], dependency);
    }
  }

  /** What `packageExtensions` adds to any version of a package. */
  extensionsOf(name: string): readonly [slot: string, spec: string][] {
    return this.#extensions.get(name) ?? [];
  }

  hasResolution(slot: string): boolean {
    return this.#resolutions.has(slot);
  }

  /** The target of the first of `resolutions` that matches. Yarn compares ranges as text. */
  resolutionOf(parent: string, slot: string, spec: string): string | undefined {
    const [parentName, reference = ""] = splitAtVersion(parent);
    const fits = (wanted: string | undefined, actual: string): boolean =>
      !wanted || plainSpec(wanted) === plainSpec(actual);
    const rule = this.#resolutions.get(slot)?.find(({ from, descriptor }) => {
      const isParent = !from || (from.fullName === parentName && fits(from.description, reference));
      return isParent && fits(descriptor.description, spec);
    });
    return rule?.target;
  }

  throughCatalog(slot: string, spec: string): string {
    return throughCatalog(slot, spec, this.#yarnrc);
  }
}

/** Yarn passes over a pattern that it cannot parse, such as a glob of Yarn 1. */
function tryParseResolution(pattern: string): Resolution | undefined {
  try {
    return parseResolution(pattern);
  } catch {
    return undefined;
  }
}

function append<Value>(lists: Map<string, Value[]>, key: string, value: Value): void {
  const list = lists.get(key) ?? [];
  list.push(value);
  lists.set(key, list);
}
