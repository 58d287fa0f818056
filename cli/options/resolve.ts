import { type Command, InvalidArgumentError, Option } from "commander";
import { RookeryError } from "../../bundle/errors.js";
import { mergeOverrides } from "../../configuration/override-merge.js";
import { parseOverride } from "../../configuration/override-text.js";
import type { BundleLookup, FilterOptions, Repository, Resolution, ResolveOptions } from "../../repository/index.js";
import { type Prefer, PREFER_MODES } from "../../resolver/model/options.js";
import type { OverrideRules } from "../../resolver/model/overrides.js";
import { clientCommand, type ClientOptions } from "./client.js";
import { addNames, nodeSpelling, nonEmpty, wholeNumberFrom } from "./parsers.js";

/** What every command that resolves takes. */
export interface ResolveFlags extends ClientOptions {
  readonly strictPeers?: boolean;
  readonly lenientPeers?: boolean;
  readonly prefer?: Prefer;
  readonly kinds?: readonly string[];
  readonly timeoutMs?: number;
  readonly override?: OverrideRules;
  readonly os?: string;
  readonly cpu?: string;
  readonly libc?: string;
}

/** The flags of `projectCommand`. Members can be picked in pnpm's spelling or in npm's. */
export interface ProjectFlags extends ResolveFlags {
  readonly filter?: readonly string[];
  readonly workspace?: readonly string[];
  readonly recursive?: boolean;
  readonly workspaces?: boolean;
}

/** A lock always holds the same kinds of dependency, so the commands that write a lock have no `--kinds`. */
export function resolvingCommand(program: Command, name: string, { kinds = true } = {}): Command {
  const command = clientCommand(program, name)
    .optionsGroup("Resolver options:")
    .option("--strict-peers", "fail on a peer clash inside a published bundle, instead of warning")
    .addOption(
      new Option("--lenient-peers", "warn of a peer clash in the project's own scope, instead of failing").conflicts(
        "strictPeers",
      ),
    )
    .addOption(
      new Option("--prefer <mode>", "which version to try first (default: shared, one that is already chosen)").choices(
        PREFER_MODES,
      ),
    )
    .option("--timeout-ms <n>", "give up after this much search (default: 60000)", wholeNumberFrom(0))
    .option("--override <name=spec>", "replace a range; parent>name=spec below a bundle; may be repeated", addOverride)
    .optionsGroup("Options:");
  return kinds
    ? command.option(
        "--kinds <a,b>",
        "the kinds of dependency to follow (default: runtime, and a project's dev)",
        addNames,
      )
    : command;
}

/** A command that resolves a project. Unlike `run`, it can do so for another platform, and for some members only. */
export function projectCommand(program: Command, name: string, { kinds = true } = {}): Command {
  return resolvingCommand(program, name, { kinds })
    .optionsGroup("Platform options:")
    .option("--os <name>", "resolve for this system, such as linux, darwin or win32", nodeSpelling)
    .option("--cpu <name>", "resolve for this processor, such as x64 or arm64", nodeSpelling)
    .addOption(new Option("--libc <name>", "resolve for this C library").choices(["glibc", "musl"]))
    .optionsGroup("Workspace options:")
    .option(
      "-F, --filter <members>",
      "pick members by a name, a wildcard, a folder, NAME..., ...NAME or [GIT_REF]; ! leaves out; may be repeated",
      addFilter,
    )
    .option("-r, --recursive", "all members but the root")
    .option("-w, --workspace <members>", "the same as --filter", addFilter)
    .option("--workspaces", "the same as --recursive")
    .optionsGroup("Options:");
}

export function resolveOptionsOf(flags: ResolveFlags): ResolveOptions {
  const { strictPeers, lenientPeers, prefer, kinds, timeoutMs, override: overrides, os, cpu, libc } = flags;
  return { strictPeers, lenientPeers, prefer, kinds, timeoutMs, overrides, platform: { os, cpu, libc } };
}

export function projectOptionsOf(flags: ProjectFlags): ResolveOptions & FilterOptions {
  const { filter = [], workspace = [], recursive, workspaces } = flags;
  return { ...resolveOptionsOf(flags), filter: [...filter, ...workspace], recursive: recursive ?? workspaces };
}

/** One spec is the root node itself, several share a root, and none means the project in the working folder. */
export function resolveSpecs(
  repository: Repository,
  specs: readonly string[],
  options: ResolveOptions & FilterOptions,
): Promise<Resolution<BundleLookup>> {
  if (specs.length > 0 && (options.recursive || options.filter?.length)) {
    throw new RookeryError("INVALID_REQUEST", "A filter picks members of the workspace, and cannot go with specs");
  }
  const root = specs.length > 1 ? specs : specs[0];
  return root === undefined ? repository.resolveProject(options) : repository.resolve(root, options);
}

function addFilter(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, nonEmpty("Write a member's name, a wildcard or a folder.")(text)];
}

function addOverride(text: string, earlier: OverrideRules = {}): OverrideRules {
  const rules = parseOverride(text);
  if (!rules) throw new InvalidArgumentError("Write it as name=spec, or in quotes as 'parent>name=spec'.");
  return mergeOverrides(rules, earlier);
}
