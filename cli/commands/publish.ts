import { type Command, Option } from "commander";
import type { BundleAccess } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { nonEmptyPath } from "../options/parsers.js";
import { formatContents, print, printJson, printWarning } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends ClientOptions {
  readonly tag?: string;
  readonly access?: BundleAccess;
  readonly local?: boolean;
  readonly dryRun?: boolean;
  readonly force?: boolean;
}

const DEFAULT_INPUTS: readonly string[] = ["."];

export function addPublishCommand(program: Command): void {
  clientCommand(program, "publish")
    .description("check folders and tarballs, then publish them all to a server or to this machine")
    .argument("[dir|tarball...]", "what to publish", addInput, DEFAULT_INPUTS)
    .option("--local", "publish to the local storage, where a version may be replaced")
    .option("--tag <tag>", "the dist-tag that will name each bundle (default: latest)")
    .addOption(
      new Option("--access <access>", "who may read a new bundle").choices(["public", "restricted"]).conflicts("local"),
    )
    .option("--dry-run", "read and check everything, and send nothing")
    .option("--force", "publish a folder even if a file that it names is missing, or one looks like a secret")
    .action(publish);
}

/** Commander passes the default as the list so far, and the first input must replace it. */
function addInput(text: string, earlier: readonly string[]): readonly string[] {
  return [...(earlier === DEFAULT_INPUTS ? [] : earlier), nonEmptyPath(text)];
}

async function publish(inputs: string[], options: Options): Promise<void> {
  const { tag, access, local, force, dryRun = false } = options;
  const bundles = await withRepository(options, (repository) =>
    withProgress((onProgress) => repository.publish(inputs, { tag, access, local, dryRun, force, onProgress })),
  );
  for (const warning of bundles.flatMap(({ warnings }) => warnings)) printWarning(warning);
  const outcome = dryRun ? "would publish" : "published";
  if (options.json) printJson({ dryRun, bundles });
  else for (const bundle of bundles) print(`${outcome} ${bundle.id} (${formatContents(bundle)})`);
}
