import type { VNode } from "preact";
import { Manifest } from "../../../bundle/manifest.js";
import { findVersion } from "../bundle/find.js";
import { BundleFrame } from "../bundle/frame.js";
import type { Page, PageRequest, View } from "../page.js";
import { versionOrLatestPath } from "../paths.js";
import { resolveAndDraw } from "./answer.js";
import { AnswerView } from "./answer-view.js";
import type { OpenerProps } from "./diagram.js";
import { formatPart, parsePart } from "./picture.js";
import { assumedPlatform, describePlatform } from "./platform.js";

export const graphPages: readonly Page[] = [
  { name: "page-graph", method: "get", path: versionOrLatestPath("/graph"), gate: "read", handle: showGraph },
];

async function showGraph(visit: PageRequest): Promise<View> {
  const found = await findVersion(visit);
  const [{ name }, { version }] = [found.bundle, found.record];
  const platform = assumedPlatform(Manifest.ofProject(found.manifest).platform);
  const root = `${name}@${version}`;
  const answer = await resolveAndDraw(visit, { root, platform }, parsePart(visit.query.get("part")));
  const body = (
    <BundleFrame found={found} tab="graph">
      <AnswerView answer={answer} Open={OpenLink} />
      <p class="graph-terms">
        <small>Resolved just now from this server, without dev dependencies, for {describePlatform(platform)}.</small>
      </p>
    </BundleFrame>
  );
  return { title: `Graph of ${root}`, body };
}

/** The address is relative, as it stands in a picture many times and a bundle's name may be long. */
function OpenLink({ part, label, children }: OpenerProps): VNode {
  return (
    <a href={`?part=${formatPart(part)}`} aria-label={label}>
      {children}
    </a>
  );
}
