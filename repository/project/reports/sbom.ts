// Writes an inventory as CycloneDX. Nothing of this machine or of this moment goes into it.
import { createHash } from "node:crypto";
import { emitWarning } from "node:process";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { rookeryVersion } from "../../../bundle/platform.js";
import type { ProjectContext } from "../context.js";
import { type Inventory, type InventoryItem, takeInventory } from "./inventory.js";
import type { ReachedNode } from "./member-graph.js";
import type { Sbom, SbomComponent, SbomOptions } from "./report.js";
import { bundledComponent, componentOf, memberComponent } from "./sbom-components.js";

const SPEC_VERSION = "1.6";
/** The last second that has a year of four digits. */
const MAX_EPOCH_SECONDS = 253_402_300_799;

/** The document has no place for warnings, so they go to the repository's listener. */
export async function sbom(context: ProjectContext, options: SbomOptions): Promise<Sbom> {
  const timestamp = timestampOf(options);
  const inventory = await takeInventory(context, options);
  const warn = context.settings.onWarning ?? emitWarning;
  for (const line of inventory.warnings) warn(line);
  for (const { nodes, failure } of inventory.items) {
    if (failure !== undefined) warn(`the licence and contents of ${nodes[0].id.toString()} are unknown: ${failure}`);
  }

  const { subject, components, dependencies } = graphOf(inventory);
  const tools = { components: [{ type: "application", name: "rookery", version: rookeryVersion() }] };
  const metadata = { ...(timestamp && { timestamp }), lifecycles: [{ phase: "pre-build" }], tools, component: subject };
  const body = { version: 1, metadata, components, dependencies };
  return {
    $schema: `http://cyclonedx.org/schema/bom-${SPEC_VERSION}.schema.json`,
    bomFormat: "CycloneDX",
    specVersion: SPEC_VERSION,
    serialNumber: serialNumberOf(body),
    ...body,
  };
}

/** The subject is the member if only one is chosen, and else the root, which then depends on each. */
function graphOf({
  items,
  graph,
  open,
}: Inventory): Pick<Sbom, "components" | "dependencies"> & { subject: SbomComponent } {
  const uses = new Map<string, number>();
  const newRef = (id: string): string => {
    const use = (uses.get(id) ?? 0) + 1;
    uses.set(id, use);
    return use === 1 ? id : `${id}~${use}`;
  };
  const refOfItem = new Map<InventoryItem, string>(items.map((item) => [item, newRef(item.nodes[0].id.toString())]));
  const refOfNode = new Map([...refOfItem].flatMap(([{ nodes }, ref]) => nodes.map((node) => [node, ref] as const)));
  const refsOf = (nodes: readonly ReachedNode[]): string[] => nodes.flatMap((node) => refOfNode.get(node) ?? []);

  const needs = new Map<SbomComponent, string[]>();
  for (const [item, ref] of refOfItem) {
    const inside = item.bundled.map((each) =>
      bundledComponent(each, item, newRef(`${ref}|${each.name}@${each.version}`)),
    );
    const needed = item.nodes.flatMap(({ dependencies }) => [...dependencies.values()].map(({ node }) => node));
    needs.set(componentOf(item, ref), [...refsOf(needed), ...inside.map((each) => each["bom-ref"])]);
    for (const each of inside) needs.set(each, []);
  }

  const { root } = open.workspace;
  const top = graph.starts.length === 1 ? graph.starts[0] : [...graph.nodes].find(({ member }) => member === root);
  const subject =
    [...needs.keys()].find((each) => top && each["bom-ref"] === refOfNode.get(top)) ??
    memberComponent(root, newRef(root.manifest.id.toString()));
  needs.set(subject, [...(needs.get(subject) ?? []), ...refsOf(graph.starts)]);
  return {
    subject: { ...subject, type: "application" },
    components: [...needs.keys()].filter((each) => each !== subject),
    dependencies: [...needs].map(([{ "bom-ref": ref }, needed]) => ({
      ref,
      dependsOn: [...new Set(needed)].filter((each) => each !== ref).sort(),
    })),
  };
}

function timestampOf({ timestamp }: SbomOptions): string | undefined {
  if (timestamp !== undefined) {
    if (timestamp instanceof Date && !Number.isNaN(timestamp.getTime())) return timestamp.toISOString();
    throw new RookeryError("INVALID_CONFIGURATION", "timestamp must be a valid Date");
  }
  const seconds = process.env.SOURCE_DATE_EPOCH?.trim();
  if (!seconds) return undefined;
  if (/^\d+$/.test(seconds) && Number(seconds) <= MAX_EPOCH_SECONDS)
    return new Date(Number(seconds) * 1000).toISOString();
  throw new RookeryError(
    "INVALID_CONFIGURATION",
    `SOURCE_DATE_EPOCH must be seconds since 1970, not ${quote(seconds)}`,
  );
}

/** A UUID of version 5, whose name is the content. Some consumers refuse a document that has no serial number. */
function serialNumberOf(body: object): string {
  const bytes = createHash("sha1").update(JSON.stringify(body)).digest().subarray(0, 16);
  bytes.writeUInt8((bytes.readUInt8(6) & 0x0f) | 0x50, 6);
  bytes.writeUInt8((bytes.readUInt8(8) & 0x3f) | 0x80, 8);
  return `urn:uuid:${bytes.toString("hex").replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")}`;
}
