// The parts of the overview that come from the tarball. A large version's page does not wait long for them.
import type { VNode } from "preact";
import { waitAtMost } from "../../../concurrency/wait-at-most.js";
import type { InspectionSummary } from "../content/archive.js";
import { readmeOf } from "../content/readme/readme.js";
import type { VersionFiles } from "../content/version-files.js";
import type { Links } from "../links.js";
import type { JobOutcome } from "../work/page-workers.js";

/** A part is missing if it is not ready. Its work goes on, so a reload finds it. */
interface VersionContents {
  readonly readme?: VNode;
  readonly inspection?: JobOutcome<InspectionSummary> | undefined;
}

const LARGE_BYTES = 4 * 1024 * 1024;
/** Longer than a download is waited for, so that the README can say why that is late. */
const README_WAIT_MS = 4000;
const INSPECTION_WAIT_MS = 1000;

/** The README comes first, so that the inspection does not slow it. */
export async function readContents(files: VersionFiles, links: Links): Promise<VersionContents> {
  const readme = await withinIfLarge(files.record.unpackedBytes, README_WAIT_MS, readmeOf(files, links));
  if (!readme) return {};
  const index = await files.index();
  if (index.note !== undefined) return { readme, inspection: index };
  // An upstream need not report the size.
  const bytes = index.value.reduce((sum, { size }) => sum + size, 0);
  return { readme, inspection: await withinIfLarge(bytes, INSPECTION_WAIT_MS, files.inspection()) };
}

function withinIfLarge<Part>(bytes: number, ms: number, part: Promise<Part>): Promise<Part | undefined> {
  return bytes < LARGE_BYTES ? part : waitAtMost(ms, part);
}
