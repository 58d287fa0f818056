import type { VNode } from "preact";
import { Manifest } from "../../../bundle/manifest.js";
import { findVersion } from "../bundle/find.js";
import { BundleFrame } from "../bundle/frame.js";
import type { PageRequest, View } from "../page.js";
import type { OpenerProps } from "./diagram.js";
import { formatPart, parsePart } from "./picture.js";
import { assumedPlatform, describePlatform, resolveAndDraw } from "./resolve.js";
import { GraphResultView } from "./result-view.js";

export async function showGraph(request: PageRequest): Promise<View> {
  const found = await findVersion(request);
  const platform = assumedPlatform(Manifest.ofProject(found.manifest).platform);
  const root = `${found.bundle.name}@${found.record.version}`;
  const result = await resolveAndDraw(request, { root, platform }, parsePart(request.query.get("part")));
  const body = (
    <BundleFrame found={found} tab="graph">
      <GraphResultView result={result} Open={OpenLink} />
      <p class="graph-terms">
        <small>Resolved just now from this server, without dev dependencies, for {describePlatform(platform)}.</small>
      </p>
    </BundleFrame>
  );
  return { title: `Graph of ${root}`, body };
}

/** The link is relative, since a picture repeats it many times and a bundle's name may be long. */
function OpenLink({ part, label, children }: OpenerProps): VNode {
  return (
    <a href={`?part=${formatPart(part)}`} aria-label={label}>
      {children}
    </a>
  );
}
