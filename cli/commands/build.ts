import { extname } from "node:path";
import { type Command, Option } from "commander";
import type { BuildOptions, GraphFormat, Repository, TargetNames } from "../../repository/index.js";
import { clientCommand, type ClientOptions, overlayOption, withRepository } from "../options/client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags, picksMembers } from "../options/members.js";
import { wholeNumberFrom } from "../options/parsers.js";
import { oneLine, printResult, printWarning, reserveStandardOutput } from "../output.js";
import { cleanUpOnSignals, untilStopped } from "../stop-signal.js";

interface Options extends ClientOptions, MemberFlags {
  readonly explain?: boolean;
  readonly watch?: boolean;
  readonly checkInputs?: boolean;
  readonly clean?: boolean;
  readonly force?: boolean;
  readonly frozen?: boolean;
  readonly overlay?: boolean;
  readonly jobs?: number;
  readonly queue?: string;
  readonly profile?: string | true;
  readonly dryRun?: boolean;
  readonly graph?: string | true;
}

/** By the extension of the file. `.json` gets the dry run's report, which holds the edges. */
const GRAPH_FILES = new Map<string, GraphFormat | undefined>([
  [".dot", "dot"],
  [".gv", "dot"],
  [".svg", "svg"],
  [".html", "html"],
  [".mmd", "mermaid"],
  [".mermaid", "mermaid"],
  [".json", undefined],
]);
const NEED_A_BUILD = ["watch", "clean", "profile", "checkInputs"];

export function addBuildCommand(program: Command): void {
  addMemberOptions(clientCommand(program, "build"))
    .description("run the targets of rookery.build.js, or else the members' scripts, and skip what is up to date")
    .argument(
      "[target...]",
      'functions that rookery.build.js exports (default: "default"), or else scripts of the members (default: "build")',
    )
    .option("--explain", "say for each task why it ran")
    .addOption(new Option("--dry-run", "say which tasks would run and why, and run none").conflicts(NEED_A_BUILD))
    .addOption(
      new Option(
        "--graph [file]",
        "print the graph of tasks for Graphviz, or write it to a .svg, .html, .mmd, .dot or .json file, and run no task",
      ).conflicts(NEED_A_BUILD),
    )
    .option(
      "--profile [file]",
      "write a trace of the build for Perfetto or Chrome (default: .rookery/build/profile.json)",
    )
    .option("--watch", "build again whenever something that the build looked at changes")
    .addOption(
      new Option("--force", "run every task, even one that is up to date or in a cache").conflicts(["watch", "clean"]),
    )
    .option("--frozen", "never write rookery.lock, and fail if it is outdated or lacks a bundle that the build names")
    .addOption(overlayOption())
    .addOption(
      new Option(
        "--check-inputs",
        "run every command, and name each file or variable that it reads and does not declare",
      ).conflicts(["watch", "clean", "dryRun", "graph", "queue"]),
    )
    .addOption(
      new Option(
        "--clean",
        "remove the outputs and state of all targets, so that every task runs again, and do not build",
      ).conflicts(["watch", "explain", "frozen", "overlay", "queue", "profile"]),
    )
    .option("--jobs <number>", "how many tasks work at once (default: the number of cores)", wholeNumberFrom(1))
    .option("--queue <url>", "send tasks to the workers of this Valkey or Redis, as redis://HOST:PORT")
    .action(async (words: string[], flags: Options, command: Command) => {
      const { names, options } = withTargetsBack(words, flags);
      const target = names.length > 1 ? names : names[0];
      if (options.clean && target !== undefined) command.error("error: --clean takes no target: it cleans them all");
      if (options.clean && picksMembers(options)) command.error("error: --clean picks no members: it cleans them all");
      if (typeof options.graph === "string" && !GRAPH_FILES.has(extname(options.graph).toLowerCase())) {
        command.error(`error: the file of --graph must end in one of ${[...GRAPH_FILES.keys()].join(", ")}`);
      }
      if (options.json || options.graph === true) reserveStandardOutput();
      const act = options.dryRun || options.graph ? dryRun : build;
      await withRepository(options, (repository) =>
        options.clean ? clean(repository, options) : act(repository, target, options),
      );
      exitOncePrinted();
    });
}

/** In `--profile test` the word is a target. That of a file has a dot or a slash, and no `#`. */
function withTargetsBack(words: string[], flags: Options): { names: string[]; options: Options } {
  let [names, options] = [words, flags];
  for (const flag of ["graph", "profile"] as const) {
    const word = flags[flag];
    if (typeof word !== "string" || (/[./\\]/.test(word) && !word.includes("#"))) continue;
    [names, options] = [[word, ...names], { ...options, [flag]: true }];
  }
  return { names, options };
}

/** A timer or a server that a task has left behind must not keep the command from ending. */
function exitOncePrinted(): void {
  setInterval(() => {
    if (process.stdout.writableLength + process.stderr.writableLength === 0) process.exit();
  }, 500).unref();
}

async function clean(repository: Repository, options: Options): Promise<void> {
  cleanUpOnSignals();
  const report = await repository.cleanBuild();
  const text = `Removed ${report.removed.length} ${report.removed.length === 1 ? "output" : "outputs"}`;
  printResult(options, report, text);
}

async function dryRun(repository: Repository, target: TargetNames | undefined, flags: Options): Promise<void> {
  const { linesOfForecast, writeGraph } = await import("../build-forecast.js");
  const { force, frozen, overlay } = flags;
  const file = typeof flags.graph === "string" ? flags.graph : undefined;
  const graph = flags.graph && GRAPH_FILES.get(file === undefined ? ".dot" : extname(file).toLowerCase());
  const options = {
    ...filterOptionsOf(flags),
    force,
    frozen,
    overlay,
    graph: graph || undefined,
    onWarning: printWarning,
  };
  await untilStopped(async (signal) => {
    const forecast = await repository.dryRunBuild(target, { ...options, signal });
    if (flags.graph === true || !flags.dryRun)
      for (const sentence of forecast.unknown) printWarning(`The graph may be incomplete. ${sentence}`);
    if (file !== undefined) writeGraph(file, forecast.graph ?? JSON.stringify(forecast, undefined, 2));
    const lines = [
      ...(flags.dryRun ? linesOfForecast(forecast, flags.explain === true) : []),
      ...(file === undefined ? [] : [`Wrote the graph to ${oneLine(file)}`]),
    ];
    printResult(flags, forecast, flags.graph === true ? (forecast.graph ?? "").split("\n") : lines);
  });
}

async function build(repository: Repository, target: TargetNames | undefined, flags: Options): Promise<void> {
  const { BuildPrinter } = await import("../build-report.js");
  const printer = new BuildPrinter(flags);
  const options: BuildOptions = {
    ...filterOptionsOf(flags),
    jobs: flags.jobs,
    queue: flags.queue,
    profile: flags.profile,
    force: flags.force,
    frozen: flags.frozen,
    checkInputs: flags.checkInputs,
    overlay: flags.overlay,
    output: process.stdout,
    errorOutput: process.stderr,
    onTask: (task) => printer.taskEnded(task),
    onWarning: printWarning,
  };
  if (flags.watch) {
    return untilStopped((signal) =>
      repository.watchBuild(target, {
        ...options,
        signal,
        onChange: (path) => printer.changed(path),
        onBuilt: (report) => printer.built(report),
        onFailed: (error) => printer.failed(error),
      }),
    );
  }
  try {
    await untilStopped(async (signal) => {
      const report = await repository.build(target, { ...options, signal });
      printer.built(report);
      if (report.inputCheck?.undeclared.length) process.exitCode = 1;
    });
  } catch (error) {
    process.exitCode = printer.failed(error);
  }
}
