// Where a version comes from. Each fact says whether this server checked it, or only repeats it.
import type { VNode } from "preact";
import { claimedBuildOf, type ClaimedBuild } from "../../../bundle/archive/provenance.js";
import { versionRow } from "../../catalog/reading.js";
import type { BundleRecord } from "../../catalog/records.js";
import type { Database } from "../../catalog/schema.js";
import { Card } from "../components.js";
import { usePageRequest } from "../context.js";
import { shortText } from "../size-limits.js";
import type { FoundVersion } from "./find.js";
import { Fact, LinkFact } from "./frame.js";
import { repositoryOf } from "./manifest-fields.js";
import { originOf } from "./origin.js";

const MAX_CLAIM_LENGTH = 120;

/** Undefined for an upstream's version, whose provenance is not kept here. */
export async function readClaimedBuild(
  database: Database,
  { bundle, record }: FoundVersion,
): Promise<ClaimedBuild | undefined> {
  if (bundle.origin !== "local" || !record.attestations) return undefined;
  const row = await versionRow(database, bundle.name, record.version).select("provenance").executeTakeFirst();
  return row?.provenance ? claimedBuildOf(row.provenance) : undefined;
}

export function Provenance({ found, build }: { found: FoundVersion; build: ClaimedBuild | undefined }): VNode {
  const { publisher, job, hasProvenance, isReported } = originOf(found);
  const hearsay = isReported && <Caveat text="The upstream says so." />;
  const commit = shortText(build?.commit, MAX_CLAIM_LENGTH);
  return (
    <Card title="Origin">
      <dl class="facts">
        <Fact term="Registry" wide>
          <Registry bundle={found.bundle} />
        </Fact>
        <Fact term="Publisher" wide>
          {publisher && [<bdi>{publisher}</bdi>, hearsay]}
        </Fact>
        <Fact term="CI job" wide>
          {job && [<bdi>{job}</bdi>, hearsay || <Caveat text="This server verified the job’s identity." />]}
        </Fact>
        <Fact term="Provenance" wide>
          {hasProvenance ? "Attached" : "None"}
          {hasProvenance && (
            <Caveat
              text={
                isReported
                  ? "The upstream says so, and this server has not checked it."
                  : "It names this very tarball, but this server has not checked its signature."
              }
            />
          )}
        </Fact>
        <LinkFact term="Claims to be built from" link={repositoryOf({ repository: build?.repository })} />
        <Fact term="Claimed commit" wide>
          {commit && <code>{commit}</code>}
        </Fact>
        <Fact term="Claimed workflow" wide>
          {shortText(build?.workflow, MAX_CLAIM_LENGTH)}
        </Fact>
      </dl>
    </Card>
  );
}

export function Registry({ bundle }: { bundle: BundleRecord }): VNode {
  const { upstreams } = usePageRequest().services;
  if (bundle.origin !== "upstream") return <>Published on this server</>;
  return <>From the upstream {upstreams.of(bundle.name)?.settings.name}</>;
}

function Caveat({ text }: { text: string }): VNode {
  return <div class="muted">{text}</div>;
}
