import { splitAtVersion } from "../../../bundle/identifier.js";
import { readDependents, readOtherQualifiers } from "../../catalog/related.js";
import { Card, Notice } from "../components.js";
import { readmeOf } from "../content/readme/readme.js";
import { VersionFiles } from "../content/version-files.js";
import type { PageRequest, View } from "../page.js";
import { Dependencies, Tasks } from "./dependencies.js";
import { DependentSummary } from "./dependents.js";
import { findBundle, type FoundVersion, versionIn } from "./find.js";
import { BundleFrame, Section } from "./frame.js";
import { Inspection } from "./inspection.js";
import { readManifest } from "./manifest-fields.js";
import { About, DownloadChart, Install, Integrity, Related } from "./sidebar.js";
import { showMissingVersion, VersionSummary } from "./versions.js";

const CHARTED_DAYS = 30;

/** The version may also follow the name after an `@`, as in a spec. */
export async function showBundle(request: PageRequest): Promise<View> {
  const [name, suffix] = splitAtVersion(request.params.name ?? "");
  const wanted = request.params.version ?? (suffix || "latest");
  const bundle = await findBundle(request, name);
  const found = versionIn(bundle, wanted);
  return found ? showOverview(found, request) : showMissingVersion(bundle, wanted);
}

/** The main page of a version. Each long list is cut short, and links to its own page. */
async function showOverview(found: FoundVersion, { services, caller, links }: PageRequest): Promise<View> {
  const { bundle, record } = found;
  const { name } = bundle;
  const files = new VersionFiles(services, bundle, record);
  const [readme, inspection, dependents, qualifiers, days] = await Promise.all([
    readmeOf(files, links),
    files.inspection(),
    readDependents(services.database, name, caller, "", await services.cacheIndex.viewFor(caller)),
    readOtherQualifiers(services.database, name, caller),
    services.downloads.daily(name, CHARTED_DAYS),
  ]);
  const { manifest, dependencies, problem } = readManifest(found);
  const body = (
    <BundleFrame found={found} tab="overview">
      <div class="columns overview">
        <div class="overview-side">
          <Install {...found} />
        </div>
        <div class="stack overview-main">
          <Card>{readme}</Card>
          {manifest ? (
            <>
              <Dependencies manifest={manifest} declared={dependencies} />
              <Tasks manifest={manifest} />
            </>
          ) : (
            <Section title="Dependencies">
              <Notice tone="warning">
                They cannot be read. <bdi>{problem}</bdi>
              </Notice>
            </Section>
          )}
          <Inspection outcome={inspection} />
          <VersionSummary {...found} />
          <DependentSummary name={name} dependents={dependents} />
        </div>
        <div class="stack overview-side">
          <DownloadChart days={days} />
          <About {...found} />
          <Related name={name} qualifiers={qualifiers} rookery={manifest?.rookery} />
          <Integrity {...found} />
        </div>
      </div>
    </BundleFrame>
  );
  return { title: `${name} ${record.version}`, body };
}
