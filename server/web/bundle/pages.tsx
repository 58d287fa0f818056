// The overview and the list of versions, and what stands in for them where a version is withheld or missing.
import type { ComponentChildren } from "preact";
import { codeOf, messageOf } from "../../../bundle/errors.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { tokenReads } from "../../access.js";
import type { BundleRecord } from "../../catalog/records.js";
import { Notice, PageHeading } from "../components.js";
import type { PageRequest, View } from "../page.js";
import { shortText } from "../size-limits.js";
import { Advisories, ownAdvisoriesOf } from "./advisories.js";
import { findBundle, type FoundVersion, requireVersion, versionIn, wantedVersion, withheldIn } from "./find.js";
import { BundleFrame } from "./frame.js";
import { overviewOf } from "./overview.js";
import { Registry } from "./provenance.js";
import { readHistory, VersionList, versionsView, VersionSummary } from "./versions.js";
import { IncidentLinks, MAX_REASON_LENGTH } from "./withheld.js";

const MAX_WANTED_LENGTH = 80;

type VersionPage = (request: PageRequest, found: FoundVersion) => Promise<View>;

/** The version may also follow the name after an `@`, as in a spec. */
export function showBundle(request: PageRequest): Promise<View> {
  const [name, suffix] = splitAtVersion(request.params.name ?? "");
  return showVersion(request, name, request.params.version ?? (suffix || wantedVersion(request)), overviewOf);
}

export function showVersions(request: PageRequest): Promise<View> {
  return showVersion(request, request.params.name ?? "", wantedVersion(request), versionsView);
}

async function showVersion(request: PageRequest, name: string, wanted: string, page: VersionPage): Promise<View> {
  let bundle: BundleRecord;
  try {
    bundle = await findBundle(request, name);
  } catch (error) {
    if (codeOf(error) !== "FORBIDDEN" || !tokenReads(request.caller, name)) throw error;
    return refusalView(name, messageOf(error), await ownAdvisoriesOf(request, name));
  }
  const found = versionIn(bundle, wanted);
  if (found) return page(request, found);
  const withheld = withheldIn(bundle, wanted);
  return withheld ? showWithheld(request, bundle, withheld) : showMissing(request, bundle, wanted);
}

async function showWithheld(
  request: PageRequest,
  bundle: BundleRecord,
  { version, reason }: { version: string; reason: string },
): Promise<View> {
  const history = await readHistory(request, bundle);
  const spec = `${bundle.name}@${version}`;
  return refusalView(
    spec,
    `${spec} ${reason}`,
    <>
      <p>
        <Registry bundle={bundle} />.
      </p>
      {bundle.versions.size === 0 && <p>No version of {bundle.name} can be installed from this server.</p>}
      <Advisories advisories={history.advisories} version={version} />
      <VersionList history={history} query={request.query} />
    </>,
  );
}

function refusalView(spec: string, sentence: string, more?: ComponentChildren): View {
  const title = `${spec} cannot be installed`;
  const body = (
    <>
      <PageHeading title={title} />
      <Notice tone="danger">
        <bdi>{shortText(sentence, spec.length + MAX_REASON_LENGTH)}</bdi>
      </Notice>
      <IncidentLinks spec={spec} isBlocked />
      <div class="stack">{more}</div>
    </>
  );
  return { status: 403, title, body };
}

/** Until the upstream has answered, it may well have the version. */
async function showMissing(request: PageRequest, bundle: BundleRecord, wanted: string): Promise<View> {
  const found = requireVersion(bundle);
  const history = await readHistory(request, bundle);
  const quoted = ["“", <bdi>{shortText(wanted, MAX_WANTED_LENGTH)}</bdi>, "”"];
  const body = (
    <>
      <Notice tone="warning">
        {bundle.notice
          ? ["It is unknown whether ", bundle.name, " has the version or tag ", quoted, ". Here is what is cached."]
          : [bundle.name, " has no version or tag ", quoted, ". Here is what it has."]}
      </Notice>
      <BundleFrame found={found} tab="versions">
        <VersionSummary history={history} found={found} />
      </BundleFrame>
    </>
  );
  return bundle.notice
    ? { status: 503, title: `This version of ${bundle.name} is not cached`, body }
    : { status: 404, title: `No such version of ${bundle.name}`, body };
}
