// The dependencies and tasks that a manifest declares.
import type { VNode } from "preact";
import { type DeclaredDependency, isPeer } from "../../../bundle/dependency.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { bundledNames } from "../../../bundle/npm-dependencies.js";
import type { PlatformCondition } from "../../../bundle/platform.js";
import { Badge, Empty, Table } from "../components/index.js";
import { useLinks } from "../context.js";
import { firstFitting, shortText } from "../fitting.js";
import { BundleLink, Rest, Section } from "./parts.js";

const DEPENDENCY_BYTES = 28_000;
const TASK_BYTES = 4000;
const LONGEST_CELL = 100;

interface DependenciesProps {
  readonly manifest: Manifest;
  readonly declared: readonly DeclaredDependency[];
}

export function Dependencies({ manifest, declared }: DependenciesProps): VNode {
  const links = useLinks();
  const all = inForce(declared);
  const shipped = shortText(bundledNames(manifest.json).join(", "), 3 * LONGEST_CELL);
  const shown = firstFitting(all, DEPENDENCY_BYTES, (dependency) => {
    const { slot, name } = dependency;
    return [slot, name, links.bundle(name), ...Object.values(cellsOf(dependency))];
  });
  return (
    <Section
      title="Dependencies"
      aside={all.length > 0 && <a href={links.graph(manifest.name, manifest.version)}>Resolved graph</a>}
    >
      {all.length === 0 ? (
        <Empty>This version needs no other bundle.</Empty>
      ) : (
        <Table label="Dependencies" columns={["Bundle", "Range", "Visibility", "Kind"]}>
          {shown.map((dependency) => (
            <DependencyRow dependency={dependency} />
          ))}
        </Table>
      )}
      <Rest count={all.length - shown.length} href={links.files(manifest.name, manifest.version, "package.json")} />
      {shipped && (
        <p class="bundle-rest">
          Shipped inside the tarball: <bdi>{shipped}</bdi>
        </p>
      )}
    </Section>
  );
}

function DependencyRow({ dependency }: { dependency: DeclaredDependency }): VNode {
  const { slot, name, ranges, visibility } = dependency;
  const { range, kind, condition } = cellsOf(dependency);
  return (
    <tr>
      <td>
        {ranges.length > 0 ? <BundleLink name={name} /> : name}
        {slot !== name && <small> as {slot}</small>}
      </td>
      <td>
        <code>{range}</code>
      </td>
      <td>
        <Badge tone={visibility === "public" ? "accent" : "neutral"}>{visibility}</Badge>
      </td>
      <td>
        {kind}
        {condition && <small> when {condition}</small>}
      </td>
    </tr>
  );
}

/** Of a name's entries in npm's fields only the last counts. Those under `rookery` all do. */
function inForce(declared: readonly DeclaredDependency[]): DeclaredDependency[] {
  const ofNpm = new Map(declared.filter(({ npm }) => npm).map((entry) => [entry.slot, entry]));
  return [...ofNpm.values(), ...declared.filter(({ npm }) => !npm)];
}

function cellsOf(dependency: DeclaredDependency): Record<"range" | "kind" | "condition", string> {
  const { spec, need, kinds, when = {} } = dependency;
  const kind = isPeer(dependency) ? "peer" : kinds.join(", ");
  return {
    range: shortText(spec, LONGEST_CELL),
    kind: shortText(need === "required" ? kind : `optional ${kind}`, LONGEST_CELL),
    condition: shortText(describeCondition(when), LONGEST_CELL),
  };
}

function describeCondition({ os, cpu, libc, node, rookery }: PlatformCondition): string {
  const lists = Object.entries({ os, cpu, libc }).map(([part, list]) => list && `${part} ${list.join(" ")}`);
  const ranges = Object.entries({ node, rookery }).map(([part, range]) => range && `${part} ${range.text}`);
  return [...lists, ...ranges].filter(Boolean).join(", ");
}

export function Tasks({ manifest: { name, version, rookery } }: { manifest: Manifest }): VNode | null {
  const links = useLinks();
  if (rookery.tasks.size === 0) return null;
  const cells = [...rookery.tasks].map((task) => task.map((text) => shortText(text, LONGEST_CELL)));
  const shown = firstFitting(cells, TASK_BYTES, (texts) => [name, ...texts]);
  return (
    <Section title="Tasks">
      <Table label="Tasks" columns={["Name in a build", "Defined in"]}>
        {shown.map(([task, place]) => (
          <tr>
            <td>
              <code>{`${name}#${task ?? ""}`}</code>
            </td>
            <td>
              <code>{place}</code>
            </td>
          </tr>
        ))}
      </Table>
      <Rest count={cells.length - shown.length} href={links.files(name, version, "package.json")} />
    </Section>
  );
}
