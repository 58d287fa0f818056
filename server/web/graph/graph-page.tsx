import { RookeryError } from "../../../bundle/errors.js";
import { Manifest } from "../../../bundle/manifest.js";
import { formatIgnored } from "../../../bundle/npm-dependencies.js";
import { findVersion, type FoundVersion } from "../bundle/find.js";
import { BundleFrame } from "../bundle/frame.js";
import { VersionFiles } from "../content/version-files.js";
import type { PageRequest, View } from "../page.js";
import { assumedPlatform, describePlatform, resolveAndAnswer, titleOf } from "./resolve.js";
import { GraphResultView } from "./result-view.js";
import { boundedLines } from "./warning-lines.js";
import { Warnings } from "./warnings.js";

export async function showGraph(request: PageRequest): Promise<View> {
  const found = await findVersion(request);
  const platform = assumedPlatform(Manifest.ofProject(found.manifest).platform);
  const root = `${found.bundle.name}@${found.record.version}`;
  const [result, dropped] = await Promise.all([
    resolveAndAnswer(request, { root, platform }),
    droppedAtPublish(request, found),
  ]);
  const body = (
    <BundleFrame found={found} tab="graph">
      <Warnings lines={boundedLines(dropped)} />
      <GraphResultView result={result} />
      <p class="graph-terms">
        <small>Resolved just now from this server, without dev dependencies, for {describePlatform(platform)}.</small>
      </p>
    </BundleFrame>
  );
  return { title: titleOf(result, `Graph of ${root}`), body };
}

/** A publish leaves entries of the wrong type out of the metadata, so only the tarball still shows them. */
async function droppedAtPublish(
  { services }: PageRequest,
  { bundle, record }: FoundVersion,
): Promise<readonly string[]> {
  if (bundle.origin === "upstream") return [];
  const { value } = await new VersionFiles(services, bundle, record).heads(["package.json"]);
  const bytes = value?.get("package.json");
  try {
    return bytes ? formatIgnored(Manifest.parse(bytes)) : [];
  } catch (error) {
    // Only the start of a very long file is read.
    if (error instanceof RookeryError) return [];
    throw error;
  }
}
