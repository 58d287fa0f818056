import { type Command, InvalidArgumentError } from "commander";
import type { Platform } from "../../bundle/platform.js";
import { addNames, nodeSpelling } from "./parsers.js";

export interface PlatformListFlags {
  readonly os?: readonly string[];
  readonly cpu?: readonly string[];
  readonly libc?: readonly string[];
}

/** For a command that takes a lock's bundles to other machines. */
export function addPlatformLists(command: Command): Command {
  return command
    .option("--os <names>", "take the lock's bundles for these systems (default: this one)", addEach(nodeSpelling))
    .option("--cpu <names>", "and for these processors", addEach(nodeSpelling))
    .option("--libc <names>", "and for these C libraries: glibc, musl", addEach(knownLibc));
}

/** Every combination of the lists. Only Linux has a choice of C libraries. */
export function platformsOf({ os, cpu, libc }: PlatformListFlags): Partial<Platform>[] | undefined {
  if (!(os ?? cpu ?? libc)) return undefined;
  return (os ?? [process.platform]).flatMap((system) =>
    (cpu ?? [undefined]).flatMap((processor) =>
      (libc && system === "linux" ? libc : [undefined]).map((library) => ({
        os: system,
        cpu: processor,
        libc: library,
      })),
    ),
  );
}

function addEach(check: (name: string) => string): (text: string, earlier?: readonly string[]) => string[] {
  return (text, earlier) => addNames(text, earlier).map(check);
}

function knownLibc(name: string): string {
  if (name === "glibc" || name === "musl") return name;
  throw new InvalidArgumentError("Write glibc or musl.");
}
