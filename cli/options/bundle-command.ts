// What `run` and `dlx` share when they start a bundle's command.
import { Option } from "commander";
import type { RunOptions } from "../../repository/index.js";
import { printCompromises } from "../compromises.js";
import { printWarning } from "../output.js";
import { addNames } from "./parsers.js";
import { type ResolveFlags, resolveOptionsOf } from "./resolve.js";

export interface BundleCommandFlags extends ResolveFlags {
  readonly bin?: string;
  readonly allowScripts?: readonly string[];
}

export function binOption(): Option {
  return new Option("--bin <name>", "which of the bundle's commands (default: the one that npx would pick)");
}

export function allowScriptsOption(): Option {
  const description = "let these packages, such as a,b, run their install scripts; may be repeated";
  return new Option("--allow-scripts <names>", description).argParser(addNames);
}

export function runOptionsOf(flags: BundleCommandFlags): RunOptions {
  return {
    ...resolveOptionsOf(flags),
    bin: flags.bin,
    allowScripts: flags.allowScripts,
    onWarning: printWarning,
    onScriptsSkipped(ids) {
      printWarning(`skipped the install scripts of ${ids.join(", ")}; to run them, add --allow-scripts NAME`);
    },
    onResolved: (resolution) => printCompromises(resolution, { otherPlatforms: false }),
  };
}
