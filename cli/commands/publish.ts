import { type Command, Option } from "commander";
import type { BundleAccess, PublishedBundle } from "../../repository/index.js";
import { otpOption, userDialogue } from "../dialogue.js";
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
  readonly ignoreScripts?: boolean;
  readonly otp?: string;
}

const DEFAULT_INPUTS: readonly string[] = ["."];

export function addPublishCommand(program: Command): void {
  clientCommand(program, "publish")
    .description("check folders and tarballs, then publish them all to a server or to this machine")
    .argument("[dir|tarball...]", "what to publish", addInput, DEFAULT_INPUTS)
    .option("--local", "publish to the local storage, where a version may be replaced")
    .option(
      "--tag <tag>",
      "the dist-tag that will name each bundle (default: publishConfig.tag, npm's setting, or latest)",
    )
    .addOption(
      new Option("--access <access>", "who may read the bundle, in all its versions")
        .choices(["public", "restricted"])
        .conflicts("local"),
    )
    .option("--dry-run", "read and check everything, and send nothing")
    .option("--no-dry-run", "publish even if npm's dry-run setting is on")
    .option("--ignore-scripts", "do not run a folder's scripts, such as prepublishOnly and prepack")
    .addOption(otpOption())
    .option("--force", "publish a folder even if a file that it names is missing, or one looks like a secret")
    .action(publish);
}

/** Commander passes the default as the list so far, and the first input must replace it. */
function addInput(text: string, earlier: readonly string[]): readonly string[] {
  return [...(earlier === DEFAULT_INPUTS ? [] : earlier), nonEmptyPath(text)];
}

async function publish(inputs: string[], options: Options): Promise<void> {
  const { tag, access, local, force, dryRun, ignoreScripts, otp } = options;
  const chosen = { tag, access, local, force, dryRun, ignoreScripts, ownScripts: true };
  function onPublished(bundle: PublishedBundle): void {
    for (const warning of bundle.warnings) printWarning(warning);
    if (!options.json) print(describe(bundle));
  }
  const bundles = await withRepository(options, (repository) =>
    withProgress((onProgress) =>
      repository.publish(inputs, { ...chosen, ...userDialogue(otp), onProgress, onPublished }),
    ),
  );
  if (options.json) printJson({ dryRun: bundles.some((bundle) => bundle.dryRun), bundles });
}

function describe(bundle: PublishedBundle): string {
  const { id, dryRun, tag, destination = "a server that is yet to be named" } = bundle;
  const subject = `${id} (${formatContents(bundle)})`;
  return dryRun ? `would publish ${subject} to ${destination} with the tag ${tag}` : `published ${subject}`;
}
