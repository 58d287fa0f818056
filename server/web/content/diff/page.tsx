import type { VNode } from "preact";
import { isPrerelease } from "../../../../bundle/versions/version.js";
import type { BundleRecord } from "../../../catalog/records.js";
import { findBundle, requireVersion, versionBefore, versionsOf } from "../../bundle/find.js";
import { BundleFrame } from "../../bundle/frame.js";
import { Empty } from "../../components.js";
import { useLinks } from "../../context.js";
import { Button, Field, Select } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { parameterOf } from "../../query.js";
import { paginate } from "../../size-limits.js";
import { VersionFiles } from "../version-files.js";
import { VersionComparison } from "./comparison.js";
import { differences } from "./differences.js";

const VERSION_LIST_LIMITS = { items: 200, bytes: 4000, bytesOf: (version: string): number => version.length + 20 };

/** Compares `from`, by default the version before, with `to`, by default the latest. */
export async function showDiff(request: PageRequest): Promise<View> {
  const { query, services } = request;
  const bundle = await findBundle(request);
  const [wantedFrom, wantedTo] = ["from", "to"].map((name) => parameterOf(query, name));
  const found = requireVersion(bundle, wantedTo);
  const to = found.record;
  const from = wantedFrom === undefined ? (versionBefore(bundle, to) ?? to) : requireVersion(bundle, wantedFrom).record;
  const comparison = new VersionComparison(
    new VersionFiles(services, bundle, from),
    new VersionFiles(services, bundle, to),
  );
  const hasChoice = bundle.versions.size > 1;
  return {
    title: `Compare ${bundle.name} ${from.version} with ${to.version}`,
    body: (
      <BundleFrame found={found} tab="diff">
        <div class="stack">
          {hasChoice && <VersionForm bundle={bundle} from={from.version} to={to.version} />}
          {from === to ? (
            <Empty>{hasChoice ? "Choose two different versions." : "There is no other version to compare with."}</Empty>
          ) : (
            await differences(comparison, request)
          )}
        </div>
      </BundleFrame>
    ),
  };
}

/** With too many versions for a list, each choice is a text field that suggests the newest. */
function VersionForm({ bundle, from, to }: { bundle: BundleRecord; from: string; to: string }): VNode {
  const versions = versionsOf(bundle).map(({ version }) => version);
  const [listed = []] = paginate(versions, VERSION_LIST_LIMITS);
  const listsAll = listed.length === versions.length;
  const releases = listed.filter((version) => !isPrerelease(version));
  const prereleases = listed.filter(isPrerelease);
  const options = (group: readonly string[], chosen?: string): VNode[] =>
    group.map((version) => <option selected={version === chosen}>{version}</option>);
  const choice = (label: string, name: string, chosen: string): VNode =>
    listsAll ? (
      <Select label={label} name={name}>
        {options(releases, chosen)}
        {prereleases.length > 0 && <optgroup label="Prereleases">{options(prereleases, chosen)}</optgroup>}
      </Select>
    ) : (
      <Field label={label} name={name} value={chosen} list="newest-versions" size={10} />
    );
  return (
    <form class="compare" action={useLinks().diff(bundle.name)}>
      {choice("From", "from", from)}
      {choice("To", "to", to)}
      {!listsAll && <datalist id="newest-versions">{options(listed)}</datalist>}
      <Button kind="primary">Compare</Button>
    </form>
  );
}
