// The bundles that belong with a version: its sources, its documentation, and its name with other qualifiers.
import type { VNode } from "preact";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import type { RookeryField } from "../../../bundle/rookery-field.js";
import { readOtherQualifiers } from "../../catalog/related.js";
import { type ListMarks, localMarks } from "../../catalog/search/view.js";
import { Card } from "../components.js";
import { useLinks } from "../context.js";
import type { PageRequest } from "../page.js";
import { BundleMarks, paddingForMarks } from "../search/marks.js";
import { firstFitting } from "../size-limits.js";
import { type FoundVersion, versionIn } from "./find.js";
import { BundleLink, Fact } from "./frame.js";
import { readManifest } from "./manifest-fields.js";

const FAMILY_BYTES = 5000;

interface Relative {
  readonly name: string;
  /** The page's own version, if the relative has it too. */
  readonly version: string | undefined;
  readonly marks: ListMarks;
}

/**
 * On npm a dash means nothing: `is-number` is no kind of `is`. So a name has a family only if its manifest, or that of
 * the name without qualifiers, was written for Rookery.
 */
export async function readFamily({ services, caller }: PageRequest, found: FoundVersion): Promise<Relative[]> {
  const { database, bundles } = services;
  const { name } = found.bundle;
  const { version } = found.record;
  const names = await readOtherQualifiers(database, name, caller);
  const { name: stem } = BundleIdentifier.of(name);
  const head = names.includes(stem) ? await bundles.findDespiteBlocks(stem, caller) : undefined;
  if (names.length === 0 || ![found, head && versionIn(head)].some(isForRookery)) return [];
  const rows = await database
    .selectFrom("bundles")
    .innerJoin("versions", "versions.name", "bundles.name")
    .select(["bundles.name", "access", "version", "deprecated"])
    .where("bundles.name", "in", names)
    .where((where) => where("version", "in", [where.val(version), where.ref("latest")]))
    .where("unpublished_at", "is", null)
    .orderBy("bundles.name")
    .execute();
  const withSameVersion = new Set(rows.filter((row) => row.version === version).map((row) => row.name));
  return rows
    .filter((row) => row.version === version || !withSameVersion.has(row.name))
    .map((row) => ({
      name: row.name,
      version: withSameVersion.has(row.name) ? version : undefined,
      marks: localMarks(row, undefined),
    }));
}

function isForRookery(found: FoundVersion | undefined): boolean {
  const read = found && readManifest(found.manifest, found.bundle.name, found.record.version);
  const { dependencies = [], tasks, sources, documentation } = read?.manifest?.rookery ?? {};
  return Boolean(dependencies.length || tasks?.size || sources || documentation);
}

interface RelatedProps {
  readonly found: FoundVersion;
  readonly family: readonly Relative[];
  readonly rookery: RookeryField | undefined;
}

export function Related({ found: { bundle, record }, family, rookery }: RelatedProps): VNode | null {
  const links = useLinks();
  const { sources, documentation } = rookery ?? {};
  const others = family.filter(({ name }) => name !== sources && name !== documentation);
  if (!sources && !documentation && others.length === 0) return null;
  const shown = firstFitting(others, FAMILY_BYTES, ({ name, version, marks }) => [
    name,
    links.bundle(name, version),
    paddingForMarks(marks),
  ]);
  const { name: stem } = BundleIdentifier.of(bundle.name);
  return (
    <Card title="Related bundles">
      <dl class="facts">
        <Fact term="Sources" wide>
          {sources && <BundleLink name={sources} version={record.version} />}
        </Fact>
        <Fact term="Documentation" wide>
          {documentation && <BundleLink name={documentation} version={record.version} />}
        </Fact>
        <Fact term={`Also named ${stem} or ${stem}-…`} wide>
          {shown.length > 0 && (
            <>
              <ul>
                {shown.map(({ name, version, marks }) => (
                  <li>
                    <BundleLink name={name} version={version} />
                    <BundleMarks of={marks} />
                  </li>
                ))}
              </ul>
              {shown.length < others.length && <a href={links.search(stem)}>Search for more</a>}
            </>
          )}
        </Fact>
      </dl>
    </Card>
  );
}
