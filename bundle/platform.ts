import { readFileSync } from "node:fs";
import ownManifest from "../package.json" with { type: "json" };
import type { VersionRange } from "./versions/range.js";

/** Where bundles are going to run. */
export interface Platform {
  /** As `process.platform` spells it. */
  readonly os: string;
  /** As `process.arch` spells it. */
  readonly cpu: string;
  /** `glibc` or `musl`, on Linux only. */
  readonly libc: string | undefined;
  /** The version of Node. */
  readonly node: string;
  /** The version of Rookery. */
  readonly rookery: string;
}

/** Requirements on a platform. As in npm's `os` and `cpu` fields, `!name` in a list excludes that name. */
export interface PlatformCondition {
  readonly os?: readonly string[] | undefined;
  readonly cpu?: readonly string[] | undefined;
  readonly libc?: readonly string[] | undefined;
  readonly node?: VersionRange | undefined;
  readonly rookery?: VersionRange | undefined;
}

let current: Platform | undefined;

export function currentPlatform(): Platform {
  return (current ??= {
    os: process.platform,
    cpu: process.arch,
    libc: process.platform === "linux" ? detectLibc() : undefined,
    node: process.versions.node,
    rookery: rookeryVersion(),
  });
}

/** The current platform with some parts replaced. `libc` defaults to ours, else glibc, and only on Linux. */
export function platformWith(parts: Partial<Platform> = {}): Platform {
  const here = currentPlatform();
  const { os = here.os, cpu = here.cpu, node = here.node, rookery = here.rookery } = parts;
  return { os, cpu, node, rookery, libc: parts.libc ?? (os === "linux" ? (here.libc ?? "glibc") : undefined) };
}

export function rookeryVersion(): string {
  return ownManifest.version;
}

/** The first part of the condition that the platform fails, if any. */
export function failedCondition(condition: PlatformCondition, platform: Platform): keyof Platform | undefined {
  return (
    (["os", "cpu", "libc"] as const).find((part) => !listAllows(condition[part] ?? [], platform[part])) ??
    (["node", "rookery"] as const).find(
      (part) => condition[part]?.includes(platform[part], { anyPrerelease: true }) === false,
    )
  );
}

function listAllows(list: readonly string[], value: string | undefined): boolean {
  if (list.length === 0 || list.includes("any")) return true;
  if (value === undefined || list.includes(`!${value}`)) return false;
  return list.includes(value) || list.every((entry) => entry.startsWith("!"));
}

function detectLibc(): string {
  try {
    // Reading the libraries mapped into this process is fast, where `process.report` takes tens of milliseconds.
    return /\/(?:ld-musl|libc\.musl)-/.test(readFileSync("/proc/self/maps", "latin1")) ? "musl" : "glibc";
  } catch {
    const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
    return header.glibcVersionRuntime ? "glibc" : "musl";
  }
}
