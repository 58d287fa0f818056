import { readDependents, readOtherQualifiers } from "../../catalog/related.js";
import { Card, Notice } from "../components/index.js";
import { readmeOf } from "../content/readme/readme.js";
import { VersionFiles } from "../content/version-files.js";
import type { PageRequest, View } from "../page.js";
import { readManifest } from "./about.js";
import { Dependencies, Tasks } from "./declared.js";
import { DependentSummary } from "./dependents.js";
import { DownloadChart } from "./download-chart.js";
import { About, Install, Integrity, Related } from "./facts.js";
import type { FoundVersion } from "./find.js";
import { BundleFrame } from "./frame.js";
import { Inspection } from "./inspection.js";
import { Section } from "./parts.js";
import { VersionSummary } from "./versions.js";

const CHARTED_DAYS = 30;

/** All that there is to judge a version by, with each long list cut short. */
export async function showOverview(found: FoundVersion, { services, caller, links }: PageRequest): Promise<View> {
  const { bundle, record } = found;
  const { name } = bundle;
  const files = new VersionFiles(services, bundle, record);
  const [readme, inspection, dependents, qualifiers, days] = await Promise.all([
    readmeOf(files, links),
    files.inspection(),
    readDependents(services.database, name, caller),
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
