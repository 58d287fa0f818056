import { readDependents } from "../../catalog/related.js";
import { Card, Notice } from "../components.js";
import { VersionFiles } from "../content/version-files.js";
import type { PageRequest, View } from "../page.js";
import { Advisories, AdvisoryAlert } from "./advisories.js";
import { readContents } from "./contents.js";
import { Dependencies, Tasks } from "./dependencies.js";
import { DependentSummary } from "./dependents.js";
import type { FoundVersion } from "./find.js";
import { BundleFrame, Section } from "./frame.js";
import { Inspection } from "./inspection.js";
import { Install, Requirements } from "./install.js";
import { findLeftOut } from "./left-out.js";
import { readManifest } from "./manifest-fields.js";
import { Provenance, readClaimedBuild } from "./provenance.js";
import { readFamily, Related } from "./related.js";
import { About, DownloadChart, Integrity } from "./sidebar.js";
import { readHistory, VersionSummary } from "./versions.js";
import { IncidentLinks } from "./withheld.js";

const CHARTED_DAYS = 30;

/** The main page of a version. Each long list is cut short, and links to its own page. */
export async function overviewOf(request: PageRequest, found: FoundVersion): Promise<View> {
  const { services, caller, links } = request;
  const { bundle, record } = found;
  const { name } = bundle;
  const files = new VersionFiles(services, bundle, record);
  const [{ readme, inspection }, dependents, family, days, history, build, leftOut] = await Promise.all([
    readContents(files, links),
    services.cacheIndex.viewFor(caller).then((view) => readDependents(services.database, name, caller, "", view)),
    readFamily(request, found),
    services.downloads.daily(name, CHARTED_DAYS),
    readHistory(request, bundle),
    readClaimedBuild(services.database, found),
    findLeftOut(request, found),
  ]);
  const { manifest, dependencies, problem } = readManifest(found.manifest, name, record.version);
  const body = (
    <BundleFrame found={found} tab="overview">
      <AdvisoryAlert advisories={history.advisories} version={record.version} />
      <div class="columns overview">
        <div class="stack overview-side">
          <Install found={found} leftOut={leftOut} />
          <Requirements {...found} />
        </div>
        <div class="stack overview-main">
          <Card>
            {readme ?? (
              <Notice>This version is large, and its README is still being read. Reload this page in a moment.</Notice>
            )}
          </Card>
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
          <Advisories advisories={history.advisories} version={record.version} />
          <Inspection spec={files.archive.origin} outcome={inspection} />
          <VersionSummary history={history} found={found} />
          <DependentSummary found={found} dependents={dependents} />
        </div>
        <div class="stack overview-side">
          <DownloadChart days={days} />
          <About {...found} />
          <Provenance found={found} build={build} />
          <Related found={found} family={family} rookery={manifest?.rookery} />
          <Integrity {...found} />
          {caller.isAdmin && (
            <Card title="Administration">
              <IncidentLinks spec={`${name}@${record.version}`} />
            </Card>
          )}
        </div>
      </div>
    </BundleFrame>
  );
  return { title: `${name} ${record.version}`, body };
}
