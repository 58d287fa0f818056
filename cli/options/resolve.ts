import { type Command, InvalidArgumentError, Option } from "commander";
import { RookeryError } from "../../bundle/errors.js";
import { mergeOverrides } from "../../configuration/override-merge.js";
import { parseOverride } from "../../configuration/override-text.js";
import type { BundleLookup, FilterOptions, Repository, Resolution, ResolveOptions } from "../../repository/index.js";
import { type Prefer, PREFER_MODES } from "../../resolver/model/options.js";
import type { OverrideRules } from "../../resolver/model/overrides.js";
import { clientCommand, type ClientOptions } from "./client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags } from "./members.js";
import { addNames, nodeSpelling, wholeNumberFrom } from "./parsers.js";

/** What every command that resolves takes. */
export interface ResolveFlags extends ClientOptions {
  readonly strictPeers?: boolean;
  readonly lenientPeers?: boolean;
  readonly prefer?: Prefer;
  readonly preferOffline?: boolean;
  readonly kinds?: readonly string[];
  readonly timeoutMs?: number;
  readonly override?: OverrideRules;
  readonly os?: string;
  readonly cpu?: string;
  readonly libc?: string;
}

/** The flags of `projectCommand`. */
export interface ProjectFlags extends ResolveFlags, MemberFlags {}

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
    .option("--prefer-offline", "take cached metadata however old, and ask only for what it lacks")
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
  return addMemberOptions(addPlatformOptions(resolvingCommand(program, name, { kinds })));
}

export function addPlatformOptions(command: Command): Command {
  return command
    .optionsGroup("Platform options:")
    .option("--os <name>", "resolve for this system, such as linux, darwin or win32", nodeSpelling)
    .option("--cpu <name>", "resolve for this processor, such as x64 or arm64", nodeSpelling)
    .addOption(new Option("--libc <name>", "resolve for this C library").choices(["glibc", "musl"]))
    .optionsGroup("Options:");
}

export function resolveOptionsOf(flags: ResolveFlags): ResolveOptions {
  const {
    strictPeers,
    lenientPeers,
    prefer,
    preferOffline,
    kinds,
    timeoutMs,
    override: overrides,
    os,
    cpu,
    libc,
  } = flags;
  return { strictPeers, lenientPeers, prefer, preferOffline, kinds, timeoutMs, overrides, platform: { os, cpu, libc } };
}

export function projectOptionsOf(flags: ProjectFlags): ResolveOptions & FilterOptions {
  return { ...resolveOptionsOf(flags), ...filterOptionsOf(flags) };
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

function addOverride(text: string, earlier: OverrideRules = {}): OverrideRules {
  const rules = parseOverride(text);
  if (!rules) throw new InvalidArgumentError("Write it as name=spec, or in quotes as 'parent>name=spec'.");
  return mergeOverrides(rules, earlier);
}
