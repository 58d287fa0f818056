import type { VNode } from "preact";
import { quote, RookeryError } from "../../../../bundle/errors.js";
import { findBundle, requireVersion, versionBefore } from "../../bundle/find.js";
import { BundleFrame } from "../../bundle/frame.js";
import { Empty, NumberedPager, pageNumberOf, Unavailable } from "../../components/index.js";
import { markupBytes, paginate } from "../../fitting.js";
import type { Query } from "../../links.js";
import type { PageRequest, View } from "../../page.js";
import { plainName } from "../revealed.js";
import { VersionFiles } from "../version-files.js";
import { changedDeclarations, changedFiles, type FileChange } from "./changes.js";
import { compare } from "./compare.js";
import { FileDiffPanel } from "./file-diff.js";
import { VersionForm } from "./form.js";
import { Counts, Declared } from "./summary.js";

type Sides = readonly [from: VersionFiles, to: VersionFiles];

const FILES_A_PAGE = 40;
/** For the heads and notes of a page's files, and for one of them. */
const PANELS_BYTES = 26_000;
const PANEL_BYTES = 450;
const ROOM_TOGETHER = { bytes: 44_000, bytesEach: 16_000 };
const ROOM_ALONE = { bytes: 600_000, bytesEach: 600_000 };

/** Compares `from`, by default the version before, with `to`, by default the latest. `file` narrows it to one file. */
export async function showDiff(visit: PageRequest): Promise<View> {
  const { query, services } = visit;
  const bundle = await findBundle(visit);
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
            await differences(sides, visit)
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
    const { value: diffs, note } = await compare(sides, shown, isAlone ? ROOM_ALONE : ROOM_TOGETHER);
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
  const pages = paginate(changes, { items: FILES_A_PAGE, bytes: PANELS_BYTES, bytesOf });
  const page = Math.min(pageNumberOf(query), pages.length);
  const declared = changedDeclarations(older.value.declarations, newer.value.declarations);
  return (
    <>
      {page <= 1 && <Declared changes={declared} manifest={linkTo({ file: "package.json" })} />}
      <Counts changes={changes} />
      {await panels(pages[page - 1] ?? [], false)}
      <NumberedPager page={page} pages={pages.length} linkTo={(number) => linkTo({ page: number })} />
    </>
  );
}
