import { VersionRange } from "../../bundle/versions/range.js";
import { compareVersions } from "../../bundle/versions/version.js";
import { groupedBy, stronglyConnected } from "../../resolver/model/graph.js";
import type { Shipment } from "./comparison.js";
import { idOf } from "./place.js";

export interface OrderedShipment extends Shipment {
  /** The identifiers of the others in its cycle, which the target is told to expect. */
  readonly companions: readonly string[];
}

/**
 * The shipments in waves, each after those that it depends on, since a server may refuse a bundle that does not resolve.
 * The members of a cycle share a wave.
 */
export function inWaves(shipments: readonly Shipment[]): OrderedShipment[][] {
  const byName = groupedBy(shipments, ({ held }) => held.name);
  for (const versions of byName.values()) versions.sort((a, b) => compareVersions(b.held.version, a.held.version));
  const latestOf = new Map(
    shipments.filter(({ tags }) => tags.includes("latest")).map((each) => [each.held.name, each]),
  );

  /** The newest that fits, which is the one that a resolver tries first. */
  function bestOf(name: string, text: string): Shipment[] {
    const range = VersionRange.fromNpm(text);
    const fits = ({ held, tags }: Shipment): boolean => tags.includes(text) || range?.includes(held.version) === true;
    return [byName.get(name)?.find(fits) ?? []].flat();
  }
  /** A server takes a name's first version for `latest` until it has one, and that must not be a later prerelease. */
  function latestBelow({ held }: Shipment): Shipment[] {
    const latest = latestOf.get(held.name);
    return latest && compareVersions(held.version, latest.held.version) > 0 ? [latest] : [];
  }
  const needs = new Map(
    shipments.map((shipment) => {
      const { dependencies, family, version } = shipment.held;
      const members = [...family.keys()].flatMap((name) => bestOf(name, version));
      const others = [...dependencies].flatMap(([name, ranges]) => ranges.flatMap((text) => bestOf(name, text)));
      return [shipment, [...latestBelow(shipment), ...members, ...others]];
    }),
  );

  const waves: OrderedShipment[][] = [];
  const waveOf = new Map<Shipment, number>();
  for (const cycle of stronglyConnected(shipments, (shipment) => needs.get(shipment) ?? [])) {
    const needed = cycle.flatMap((shipment) => needs.get(shipment) ?? []);
    const wave = needed.reduce((least, each) => Math.max(least, (waveOf.get(each) ?? -1) + 1), 0);
    for (const shipment of cycle) {
      waveOf.set(shipment, wave);
      const companions = cycle.filter((each) => each !== shipment).map(({ held }) => idOf(held));
      (waves[wave] ??= []).push({ ...shipment, companions });
    }
  }
  return waves;
}
