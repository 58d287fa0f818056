// What the resolver's page is asked, and what of that it can resolve. All the rest is named.
import { z } from "zod";
import { quote } from "../../../../bundle/errors.js";
import { Field } from "../../../../bundle/field.js";
import { isJsonObject, type JsonObject, MAX_JSON_DEPTH, nestsDeeper, ownField } from "../../../../bundle/json.js";
import { Manifest } from "../../../../bundle/manifest.js";
import { NPM_FIELDS, needsWorkspace } from "../../../../bundle/manifest-specs.js";
import { ignoredEntriesIn, readNpmDependencies, specsIn } from "../../../../bundle/npm-dependencies.js";
import { overridesOf } from "../../../../configuration/foreign/overrides.js";
import { addsPeers, parsePackageManager } from "../../../../configuration/foreign/package-manager.js";
import { mergeOverrides } from "../../../../configuration/override-merge.js";
import { PREFER_MODES } from "../../../../resolver/model/options.js";
import type { ResolveRequest } from "../../../resolving/request.js";
import { shortText } from "../../size-limits.js";
import { essentialsOf, leadsElsewhere, mapFields, UNAPPLIED_FIELDS, WITHHELD } from "./essentials.js";
import { checkSize, readPastedText } from "./text.js";

const ORIGIN = "package.json";
const UNAPPLIED = "is not applied here, so the result may differ from that of rookery install";
const APPLIED_SETTINGS = ["rookery.dependencies", "rookery.overrides", "pnpm.overrides"];
const MAX_REPEATED = 100;
const MAX_PATH_LENGTH = 256;

export const pastedQuestion = z.object({
  manifest: z.custom<JsonObject>((value) => isJsonObject(value) && !nestsDeeper(value, MAX_JSON_DEPTH)),
  /** The keys that the text had more than once, which JSON cannot show. */
  repeated: z.array(z.string()).max(MAX_REPEATED),
  prefer: z.enum(PREFER_MODES),
  dev: z.boolean(),
});

export type PastedQuestion = z.infer<typeof pastedQuestion>;

type WarnOfField = (path: string, reason: string) => void;

interface Reading {
  readonly request: ResolveRequest;
  readonly warnings: readonly string[];
}

/** Throws for a manifest that cannot be read, so that no part of such a text gets into an address. */
export function questionOf(text: string, options: Pick<PastedQuestion, "prefer" | "dev">): PastedQuestion {
  const pasted = readPastedText(text);
  const manifest = essentialsOf(pasted.json);
  const paths = pasted.repeated.filter((path) => hasPath(manifest, path)).slice(0, MAX_REPEATED);
  const repeated = new Set(paths.map((path) => shortText(path.join("."), MAX_PATH_LENGTH)));
  const question = { manifest, repeated: [...repeated], ...options };
  // Only for its errors.
  readQuestion(question);
  return question;
}

function hasPath(value: unknown, [key, ...rest]: readonly (string | number)[]): boolean {
  if (key === undefined) return value !== undefined;
  return typeof value === "object" && value !== null && hasPath(ownField(value as JsonObject, String(key)), rest);
}

export function readQuestion({ manifest, repeated, prefer, dev }: PastedQuestion): Reading {
  // An address may be made by hand, and holds far more than its length.
  checkSize(JSON.stringify(manifest));
  // The resolver would find a mistake in these too, but only once the text is gone.
  readNpmDependencies(manifest, true);

  const warnings = [
    ...repeated.map((path) => `${path} is there more than once: as with npm, only the last counts`),
    ...ignoredEntriesIn(manifest, dev),
  ];
  const warn: WarnOfField = (path, reason) => warnings.push(`${path} ${reason}`);
  const root = mapFields(manifest, (value, field) =>
    field === "devDependencies" && !dev ? value : applicable(value, field, warn),
  );
  const project = Manifest.ofProject(root, { origin: ORIGIN });
  for (const path of project.rookery.unknownKeys) {
    warn(path, "is not a setting that Rookery knows, and is ignored");
  }

  const packageManager = parsePackageManager(root.packageManager);
  if (!addsPeers(packageManager))
    warn("packageManager", "makes rookery install add no missing peer, but here they are added");
  const overrides = overridesOf({
    root: project,
    manifest: new Field(root, "", { path: ORIGIN, code: "INVALID_MANIFEST" }),
    packageManager: () => packageManager,
    warn: ({ path }, reason = "is not supported, and is ignored") => warn(path, reason),
  });
  const request = {
    root: { ...root, overrides: mergeOverrides(...overrides) },
    prefer,
    kinds: dev ? ["runtime", "dev"] : ["runtime"],
    lenientPeers: isJsonObject(root.rookery) && root.rookery.lenientPeers === true,
  };
  return { request, warnings };
}

/** What the resolver is given of one field. */
function applicable(value: unknown, field: string, warn: WarnOfField): unknown {
  if (NPM_FIELDS.includes(field)) {
    if (Array.isArray(value) && value.length > 0) warn(field, "should be an object, and is read as a list of names");
    return reachable(Object.fromEntries(specsIn(value)), field, warn);
  }
  if (field === "overrides" || field === "resolutions") return reachable(value, field, warn);
  if ((field === "rookery" || field === "pnpm") && isJsonObject(value))
    return mapFields(value, (setting, key) => applicableSetting(setting, `${field}.${key}`, warn));
  if (UNAPPLIED_FIELDS.includes(field)) warn(field, UNAPPLIED);
  return value;
}

function applicableSetting(value: unknown, path: string, warn: WarnOfField): unknown {
  if (APPLIED_SETTINGS.includes(path)) return reachable(value, path, warn);
  if (path === "rookery.lenientPeers" && typeof value === "boolean") return value;
  warn(path, UNAPPLIED);
  return undefined;
}

/** The specs or overrides at a path, less those that lead elsewhere. */
function reachable(value: unknown, path: string, warn: WarnOfField): unknown {
  if (Array.isArray(value))
    return value.map((entry) => reachable(entry, path, warn)).filter((entry) => entry !== undefined);
  const isEntry = path.startsWith("rookery.dependencies.");
  if (isJsonObject(value) && !isEntry)
    return mapFields(value, (inner, key) => reachable(inner, `${path}.${key}`, warn));
  const spec = isJsonObject(value) ? value.range : value;
  if (typeof spec !== "string" || !leadsElsewhere(spec)) return value;
  const reason = needsWorkspace(spec) ? "needs its workspace" : "names no version on this server";
  warn(path, `is left out: a ${quote(spec.replace(WITHHELD, ""))} spec ${reason}`);
  return undefined;
}
