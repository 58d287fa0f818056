// The dependencies and tasks that a manifest declares.
import type { VNode } from "preact";
import { type DeclaredDependency, isPeer } from "../../../bundle/dependency.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { bundledNames } from "../../../bundle/npm-dependencies.js";
import type { PlatformCondition } from "../../../bundle/platform.js";
import { isVersion } from "../../../bundle/versions/version.js";
import { Empty, Row, Table } from "../components.js";
import { useLinks } from "../context.js";
import { firstFitting, shortText } from "../size-limits.js";
import { BundleLink, Section } from "./frame.js";

const DEPENDENCY_BYTES = 28_000;
const TASK_BYTES = 4000;
const MAX_CELL_LENGTH = 100;
const SHARING = { public: "Shared with your project, like a peer", private: "May get a copy of its own" };

interface DependenciesProps {
  readonly manifest: Manifest;
  readonly declared: readonly DeclaredDependency[];
}

export function Dependencies({ manifest, declared }: DependenciesProps): VNode {
  const links = useLinks();
  const all = effectiveEntries(declared);
  const bundled = shortText(bundledNames(manifest.json).join(", "), 3 * MAX_CELL_LENGTH);
  const shown = firstFitting(all, DEPENDENCY_BYTES, (dependency) => {
    const { slot, name } = dependency;
    return [slot, name, links.bundle(name, pinnedVersionOf(dependency)), ...Object.values(cellsOf(dependency))];
  });
  return (
    <Section
      title="Dependencies"
      aside={all.length > 0 && <a href={links.graph(manifest.name, manifest.version)}>Resolved graph</a>}
    >
      {all.length === 0 ? (
        <Empty>This version needs no other bundle.</Empty>
      ) : (
        <Table label="Dependencies" columns={["Bundle", "Range", "Kind"]}>
          {shown.map((dependency) => (
            <DependencyRow dependency={dependency} />
          ))}
        </Table>
      )}
      <Rest count={all.length - shown.length} href={links.files(manifest.name, manifest.version, "package.json")} />
      {bundled && (
        <p class="bundle-rest">
          Shipped inside the tarball: <bdi>{bundled}</bdi>
        </p>
      )}
    </Section>
  );
}

function DependencyRow({ dependency }: { dependency: DeclaredDependency }): VNode {
  const { slot, name, ranges } = dependency;
  const { range, kind, condition, sharing } = cellsOf(dependency);
  return (
    <tr>
      <td>
        {ranges.length > 0 ? <BundleLink name={name} version={pinnedVersionOf(dependency)} /> : name}
        {slot !== name && <small> as {slot}</small>}
      </td>
      <td>
        <code>{range}</code>
      </td>
      <td>
        {kind}
        {condition && <small> when {condition}</small>}
        {sharing && <div class="muted">{sharing}</div>}
      </td>
    </tr>
  );
}

/** The entries that count: the last for each slot in npm's fields, and all those under `rookery`. */
function effectiveEntries(declared: readonly DeclaredDependency[]): DeclaredDependency[] {
  const ofNpm = new Map(declared.filter(({ npm }) => npm).map((entry) => [entry.slot, entry]));
  return [...ofNpm.values(), ...declared.filter(({ npm }) => !npm)];
}

function cellsOf(dependency: DeclaredDependency): Record<"range" | "kind" | "condition" | "sharing", string> {
  const { spec, need, kinds, npm, visibility, when = {} } = dependency;
  const kind = isPeer(dependency) ? "peer" : kinds.join(", ");
  return {
    range: shortText(spec, MAX_CELL_LENGTH),
    kind: shortText(need === "required" ? kind : `optional ${kind}`, MAX_CELL_LENGTH),
    condition: shortText(describeCondition(when), MAX_CELL_LENGTH),
    // In npm's fields the kind says it all.
    sharing: npm ? "" : SHARING[visibility],
  };
}

/** The one version that the range allows, if it is written as one. */
function pinnedVersionOf({ spec }: DeclaredDependency): string | undefined {
  const version = spec.replace(/^\[(.*)\]$/, "$1");
  return isVersion(version) ? version : undefined;
}

function describeCondition({ os, cpu, libc, node, rookery }: PlatformCondition): string {
  const lists = Object.entries({ os, cpu, libc }).map(([part, list]) => list && `${part} ${list.join(" ")}`);
  const ranges = Object.entries({ node, rookery }).map(([part, range]) => range && `${part} ${range.text}`);
  return [...lists, ...ranges].filter(Boolean).join(", ");
}

export function Tasks({ manifest: { name, version, rookery } }: { manifest: Manifest }): VNode | null {
  const links = useLinks();
  if (rookery.tasks.size === 0) return null;
  const cells = [...rookery.tasks].map((task) => task.map((text) => shortText(text, MAX_CELL_LENGTH)));
  const shown = firstFitting(cells, TASK_BYTES, (texts) => [name, ...texts]);
  return (
    <Section title="Build tasks">
      <Table label="Tasks" columns={["Name in rookery build", "Defined in"]}>
        {shown.map(([task, place]) => (
          <Row cells={[<code>{`${name}#${task ?? ""}`}</code>, <code>{place}</code>]} />
        ))}
      </Table>
      <Rest count={cells.length - shown.length} href={links.files(name, version, "package.json")} />
    </Section>
  );
}

/** Says how much of a list is left out, if any, and where to see it. */
function Rest({ count, href }: { count: number; href: string }): VNode | null {
  if (count <= 0) return null;
  return (
    <p class="bundle-rest">
      <a href={href}>And {count.toLocaleString("en")} more</a>
    </p>
  );
}
