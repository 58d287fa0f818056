import { RookeryError } from "../../../bundle/errors.js";
import type { Platform } from "../../../bundle/platform.js";
import type { ListedPlatform } from "../../../bundle/rookery-field.js";
import { type Lock, LOCK_FILE, PLATFORM_PARTS } from "./lock.js";

const SYSTEMS = ["aix", "android", "darwin", "freebsd", "linux", "netbsd", "openbsd", "sunos", "win32"];
const PROCESSORS = ["arm", "arm64", "ia32", "loong64", "mips", "mipsel", "ppc64", "riscv64", "s390x", "x64"];
const C_LIBRARIES = ["glibc", "musl"];

/** All that a listed platform stands for, so that no part is taken from the machine that makes the lock. */
export function expandPlatform(listed: ListedPlatform): ListedPlatform[] {
  const either = (part: string | undefined, all: string[]): string[] => (part === undefined ? all : [part]);
  return either(listed.os, listed.libc === undefined ? SYSTEMS : ["linux"]).flatMap((os) =>
    either(listed.cpu, PROCESSORS).flatMap((cpu) =>
      os === "linux" ? either(listed.libc, C_LIBRARIES).map((libc) => ({ os, cpu, libc })) : { os, cpu },
    ),
  );
}

/** On a platform that the project does not list, conditional dependencies would be missing in silence. */
export function checkPlatformListed({ platforms }: Lock, platform: Platform): void {
  const covers = (listed: ListedPlatform): boolean =>
    PLATFORM_PARTS.every((part) => listed[part] === undefined || listed[part] === platform[part]);
  if (!platforms || platforms.some(covers)) return;
  const message = `${LOCK_FILE} is for ${platforms.map(nameOfPlatform).join(", ")}, not for ${nameOfPlatform(platform)}`;
  throw new RookeryError("UNSATISFIABLE", message, { hint: "Add it to rookery.platforms in package.json." });
}

export function nameOfPlatform(platform: Partial<Platform>): string {
  return PLATFORM_PARTS.flatMap((part) => platform[part] ?? []).join("-");
}
