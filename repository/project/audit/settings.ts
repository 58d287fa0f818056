// What npm's, pnpm's and Yarn's settings say of audits. They are no part of the policy, since no install needs them.
import { join } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import type { Field } from "../../../bundle/field.js";
import { isJsonObject } from "../../../bundle/json.js";
import { AUDIT_LEVELS, type AuditLevel } from "../../../storage/advisories/severity.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { parseYarnrc, settingsIn, YARNRC } from "../../../configuration/foreign/formats.js";
import { readNpmSettings } from "../../../configuration/npm/npmrc.js";
import { PNPM_WORKSPACE, readPnpmWorkspace } from "../../../configuration/workspace-root.js";
import type { Advisory } from "../../../storage/advisories/bulk-route.js";
import { warningOf } from "../policy/context.js";
import { readSelectors } from "../policy/values.js";
import type { Workspace } from "../workspace/workspace.js";

export interface AuditSettings {
  readonly level: AuditLevel;
  readonly ignores: (name: string, version: string, advisory: Advisory) => boolean;
  readonly warnings: readonly string[];
}

export function readAuditSettings({ folder, root, reads }: Workspace, level: AuditLevel | undefined): AuditSettings {
  const yaml = readPnpmWorkspace(folder, reads);
  const pnpm = [yaml && settingsIn(PNPM_WORKSPACE, yaml), settingsIn("package.json", root.manifest.json).get("pnpm")];
  const ofPnpm = (...path: string[]): Field[] => pnpm.flatMap((settings) => fieldAt(settings, path) ?? []);
  const yarnrc = reads.text(join(folder, YARNRC));
  const yarn = yarnrc === undefined ? undefined : parseYarnrc(yarnrc, YARNRC);

  const npm = readNpmSettings(folder, process.env, reads, folder).get("audit-level");
  const npmLevel =
    npm?.value && npm.value !== "null" ? [{ value: npm.value, origin: `${npm.origin}: ${npm.key}` }] : [];
  const [strongest = { value: "low", origin: "" }] = [
    ...(level === undefined ? [] : [{ value: level, origin: "level" }]),
    ...(npm?.origin.toLowerCase().startsWith("npm_config_") ? npmLevel : []),
    ...ofPnpm("audit", "level"),
    ...ofPnpm("auditLevel"),
    ...npmLevel,
  ];

  const ghsas = [...ofPnpm("audit", "ignore"), ...ofPnpm("auditConfig", "ignoreGhsas")].flatMap((list) => list.list());
  const isGhsa = (entry: Field): boolean => /^GHSA-/i.test(entry.text().trim());
  const ignoredGhsas = new Set(ghsas.map((entry) => entry.text().trim().toLowerCase()));
  const ignoredIds = yarn?.get("npmAuditIgnoreAdvisories")?.texts() ?? [];
  const excluded = readSelectors(yarn?.get("npmAuditExcludePackages")) ?? [];
  const cves = ofPnpm("auditConfig", "ignoreCves").filter((list) => list.list().length > 0);
  const otherRegistry = yarn?.get("npmAuditRegistry");
  return {
    level: levelIn(strongest),
    ignores: (name, version, { id, ghsa }) =>
      (ghsa !== undefined && ignoredGhsas.has(ghsa.toLowerCase())) ||
      ignoredIds.some((pattern) => matchesName([pattern], id)) ||
      excluded.some((each) => matchesName([each.name], name) && (each.range?.includes(version) ?? true)),
    warnings: [
      ...[...cves, ...ghsas.filter((entry) => !isGhsa(entry))].map(({ origin }) =>
        warningOf(origin, "has no effect, since registries name no CVEs: list GHSA names in auditConfig.ignoreGhsas"),
      ),
      ...(otherRegistry ? [warningOf(otherRegistry.origin, "is ignored: each bundle's own registry is asked")] : []),
    ],
  };
}

/** npm's `audit` is a flag, where pnpm's is a section. */
function fieldAt(settings: Field | undefined, path: readonly string[]): Field | undefined {
  return path.reduce((field, key) => (isJsonObject(field?.value) ? field.get(key) : undefined), settings);
}

function levelIn({ value, origin }: Pick<Field, "value" | "origin">): AuditLevel {
  const level = AUDIT_LEVELS.find((each) => each === value);
  if (level) return level;
  throw new RookeryError("INVALID_CONFIGURATION", `${origin} must be one of ${AUDIT_LEVELS.join(", ")}`);
}
