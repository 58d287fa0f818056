import { type Command, Option } from "commander";
import { nonEmptyPath } from "../options/parsers.js";
import { addPlatformLists, type PlatformListFlags, platformsOf } from "../options/platforms.js";
import { formatSize, printResult } from "../output.js";
import { setCommand, type SetFlags, withSet } from "./open.js";

interface PackFlags extends SetFlags, PlatformListFlags {
  readonly allPlatforms?: boolean;
}

export function addPackSetCommand(group: Command): void {
  addPlatformLists(setCommand(group, "pack"))
    .description("write the lock and all its tarballs to one file, for a machine with no network")
    .argument("[file]", "where to write", nonEmptyPath, "plugins.tar")
    .addOption(new Option("--all-platforms", "take every bundle of the lock").conflicts(["os", "cpu", "libc"]))
    .action(pack);
}

async function pack(file: string, flags: PackFlags): Promise<void> {
  const platforms = flags.allPlatforms ? "all" : platformsOf(flags);
  const packed = await withSet(flags, ({ plugins, signal }) => plugins.pack(file, { platforms, signal }), {
    mayBeNew: true,
  });
  if (!packed) return;
  const { path, plugins, bundles, bytes } = packed;
  printResult(flags, packed, `${path}: ${formatSize(bytes)}, plugins: ${plugins.length}, bundles: ${bundles.length}`);
}
