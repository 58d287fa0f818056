import { type Command, Option } from "commander";
import { printCompromises } from "../compromises.js";
import { tuneForShortWork } from "../engine-tuning.js";
import { withRepository } from "../options/client.js";
import { projectCommand, type ProjectFlags, projectOptionsOf, resolveSpecs } from "../options/resolve.js";
import { print, printJson, printNote } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends ProjectFlags {
  readonly dot?: boolean;
  readonly trace?: boolean;
}

export function addResolveCommand(program: Command): void {
  projectCommand(program, "resolve")
    .description("resolve bundles, or the project in the working folder, and print the graph")
    .argument("[spec...]", "such as acme.lint, acme.lint@^1 or acme.lint-v1.2")
    .addOption(
      new Option("--dot", "print the graph for Graphviz, with private edges dashed and unmet peers red").conflicts(
        "json",
      ),
    )
    .addOption(new Option("--trace", "print each step of the search on standard error").conflicts("preferOffline"))
    .action(resolve);
}

async function resolve(specs: string[], options: Options): Promise<void> {
  const [{ formatDot }, { traceLogger }, { formatTree }] = await Promise.all([
    import("../../resolver/explain/dot.js"),
    import("../../resolver/explain/trace.js"),
    import("../../resolver/explain/tree.js"),
  ]);
  tuneForShortWork();
  const resolution = await withRepository(options, (repository) => {
    const settings = projectOptionsOf(options);
    // Lines of progress would break up the trace.
    if (options.trace) return resolveSpecs(repository, specs, { ...settings, logger: traceLogger(printNote) });
    return withProgress((onProgress) => resolveSpecs(repository, specs, { ...settings, onProgress }));
  });
  if (options.json) printJson(resolution);
  else print((options.dot ? formatDot(resolution) : formatTree(resolution)).split("\n"));
  printCompromises(resolution);
}
