import type { VNode } from "preact";
import { quote, RookeryError } from "../../../../bundle/errors.js";
import type { BundleRecord } from "../../../catalog/records.js";
import { findBundle, requireVersion, versionBefore, versionsOf } from "../../bundle/find.js";
import { BundleFrame } from "../../bundle/frame.js";
import { Button, Empty, Field, NumberedPager, pageNumberOf, Select, Unavailable } from "../../components.js";
import { useLinks } from "../../context.js";
import type { Query } from "../../links.js";
import type { PageRequest, View } from "../../page.js";
import { markupBytes, paginate } from "../../size-limits.js";
import { plainName } from "../revealed.js";
import { VersionFiles } from "../version-files.js";
import { changedFiles, compare, type FileChange } from "./changes.js";
import { summaryOf } from "./summary/summary.js";
import { ChangeCounts, FileDiffPanel } from "./views.js";

const FILES_PER_PAGE = 40;
/** The markup around the diffs: the budget for all panels of a page, and about what one panel takes. */
const PANELS_BYTES = 26_000;
const PANEL_BYTES = 450;
const SHARED_PAGE_BUDGET = { bytes: 44_000, bytesEach: 16_000 };
const OWN_PAGE_BUDGET = { bytes: 600_000, bytesEach: 600_000 };
const VERSION_LIST_LIMITS = { items: 200, bytes: 4000, bytesOf: (version: string): number => version.length + 20 };

type Sides = readonly [from: VersionFiles, to: VersionFiles];

/** Compares `from`, by default the version before, with `to`, by default the latest. `file` narrows it to one file. */
export async function showDiff(request: PageRequest): Promise<View> {
  const { query, services } = request;
  const bundle = await findBundle(request);
  const [wantedFrom, wantedTo] = ["from", "to"].map((name) => query.get(name)?.trim() || undefined);
  const found = requireVersion(bundle, wantedTo);
  const to = found.record;
  const from = wantedFrom === undefined ? (versionBefore(bundle, to) ?? to) : requireVersion(bundle, wantedFrom).record;
  const sides = [new VersionFiles(services, bundle, from), new VersionFiles(services, bundle, to)] as const;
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
            await differences(sides, request)
          )}
        </div>
      </BundleFrame>
    ),
  };
}

async function differences(sides: Sides, { links, query }: PageRequest): Promise<VNode> {
  const [from, to] = sides;
  const { name } = to.bundle;
  const [older, newer] = await Promise.all([from.index(), to.index()]);
  if (!older.value || !newer.value) return <Unavailable part="The diff" note={older.note ?? newer.note} />;
  const changes = changedFiles(older.value.files, newer.value.files);
  const linkTo = (more?: Query): string => links.diff(name, from.record.version, to.record.version, more);

  async function panels(shown: readonly FileChange[], isAlone: boolean): Promise<VNode> {
    const { value: diffs, note } = await compare(sides, shown, isAlone ? OWN_PAGE_BUDGET : SHARED_PAGE_BUDGET);
    return (
      <>
        {note && <Unavailable part="The diff" note={note} />}
        {shown.map((change) => (
          <FileDiffPanel
            change={change}
            diff={diffs?.get(change.path)}
            file={links.files(name, (change.after ? to : from).record.version, change.path)}
            alone={isAlone ? undefined : linkTo({ file: change.path })}
          />
        ))}
      </>
    );
  }

  const file = query.get("file");
  if (file) {
    const change = changes.find(({ path }) => path === file);
    if (!change)
      throw new RookeryError("NOT_FOUND", `No file ${quote(file)} differs between these versions of ${name}`);
    return (
      <>
        <div class="row">
          <h2>One file</h2>
          <a href={linkTo()}>Show all changes</a>
        </div>
        {await panels([change], true)}
      </>
    );
  }

  const bytesOf = ({ path }: FileChange): number =>
    PANEL_BYTES + 2 * linkTo({ file: path }).length + markupBytes(plainName(path));
  const pages = paginate(changes, { items: FILES_PER_PAGE, bytes: PANELS_BYTES, bytesOf });
  const page = Math.min(pageNumberOf(query), pages.length);
  return (
    <>
      {page <= 1 && (await summaryOf(sides, links))}
      <ChangeCounts changes={changes} />
      {await panels(pages[page - 1] ?? [], false)}
      <NumberedPager page={page} pages={pages.length} linkTo={(number) => linkTo({ page: number })} />
    </>
  );
}

/** With too many versions for a list, each choice is a text field that suggests the newest. */
function VersionForm({ bundle, from, to }: { bundle: BundleRecord; from: string; to: string }): VNode {
  const versions = versionsOf(bundle).map(({ version }) => version);
  const [listed = []] = paginate(versions, VERSION_LIST_LIMITS);
  const listsAll = listed.length === versions.length;
  const options = (chosen?: string): VNode[] =>
    listed.map((version) => <option selected={version === chosen}>{version}</option>);
  const choice = (label: string, name: string, chosen: string): VNode =>
    listsAll ? (
      <Select label={label} name={name}>
        {options(chosen)}
      </Select>
    ) : (
      <Field label={label} name={name} value={chosen} list="newest-versions" size={10} />
    );
  return (
    <form class="compare" action={useLinks().diff(bundle.name)}>
      {choice("From", "from", from)}
      {choice("To", "to", to)}
      {!listsAll && <datalist id="newest-versions">{options()}</datalist>}
      <Button kind="primary">Compare</Button>
    </form>
  );
}
