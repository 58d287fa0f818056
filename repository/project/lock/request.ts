import { relative, resolve, sep } from "node:path";
import type { DeclaredDependency } from "../../../bundle/dependency.js";
import { isJsonObject } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import type { OverrideRules } from "../../../resolver/overrides.js";
import { locate, parsePathSpec } from "../path-spec.js";
import { PLATFORM_PARTS, type Request, sortedRecord } from "./lock.js";

/** `configured` are the overrides that go before the manifest's own. */
export function requestOf(folder: string, manifest: Manifest, configured: OverrideRules = {}): Request {
  const specs = new Map<string, string>();
  for (const entry of manifest.dependencies) {
    const earlier = specs.get(entry.slot);
    specs.set(entry.slot, (earlier === undefined ? "" : `${earlier}; `) + describe(entry, folder));
  }
  const own = isJsonObject(manifest.json.overrides) ? (manifest.json.overrides as OverrideRules) : {};
  const overrides = [configured, own].filter((rules) => Object.keys(rules).length > 0);
  const { platforms } = manifest.rookery;
  return { ...(platforms && { platforms }), ...(overrides.length > 0 && { overrides }), specs: sortedRecord(specs) };
}

/** The way from the project to a file, spelled alike on every system. */
function pathFrom(folder: string, target: string): string {
  return relative(folder, resolve(folder, target)).split(sep).join("/") || ".";
}

/** Where a `file:` or `link:` spec leads. Undefined for any other spec. */
export function pathIn(spec: string, folder: string): string | undefined {
  const parsed = parsePathSpec(spec);
  return parsed && pathFrom(folder, locate(parsed, folder));
}

function describe({ spec, kinds, visibility, need, npm, when }: DeclaredDependency, folder: string): string {
  const path = pathIn(spec, folder);
  const written = path === undefined ? spec : `${spec.startsWith("link:") ? "link" : "file"}:${path}`;
  const traits = [
    ...(kinds.join() === "runtime" ? [] : kinds),
    ...(need === "required" ? [] : ["optional"]),
    ...(npm ? (visibility === "public" ? ["peer"] : []) : [visibility]),
    ...[...PLATFORM_PARTS, "node" as const, "rookery" as const].flatMap((part) =>
      when?.[part] ? [`${part} ${when[part].toString()}`] : [],
    ),
  ];
  return traits.length > 0 ? `${written} (${traits.join(", ")})` : written;
}
