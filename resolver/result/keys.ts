import { createHash } from "node:crypto";
import type { Domain } from "../model/domain.js";
import { stronglyConnected } from "../model/graph.js";

const MAX_LINKS_SHOWN = 3;

/**
 * A readable key for each domain: `a@1.0.0`, or with links `a@1.0.0(x@2.0.0)`. Where that leaves something of the
 * closure unsaid, a short hash of all of it follows. So a key depends on the domain alone, and stays short.
 */
export function keysOf(domains: readonly Domain[]): Map<Domain, string> {
  const labelOf = labeller(domains);
  const digests = new Map<Domain, string>();
  const linksOf = (domain: Domain, describe: (target: Domain) => string): string[] =>
    [...domain.links]
      .map(([slot, target]) => (slot === target.variant.name ? describe(target) : `${slot}=${describe(target)}`))
      .sort();

  const linked = domains.filter(({ links }) => links.size > 0);
  for (const cycle of stronglyConnected(linked, ({ links }) => [...links.values()].filter((to) => to.links.size > 0))) {
    const describe = (target: Domain): string => labelOf(target) + (digests.get(target) ?? "");
    const lines = cycle.map((domain) => `${labelOf(domain)} ${linksOf(domain, describe).join(" ")}`).sort();
    const digest = createHash("sha256").update(lines.join("\n")).digest("hex");
    for (const domain of cycle) digests.set(domain, `#${digest.slice(0, 8)}`);
  }

  const uses = new Map<string, number>();
  return new Map(
    domains.map((domain) => {
      const links = linksOf(domain, labelOf);
      const saysAll = links.length <= MAX_LINKS_SHOWN && [...domain.links.values()].every((to) => to.links.size === 0);
      const shown = links.length > 0 ? `(${links.slice(0, MAX_LINKS_SHOWN).join(",")})` : "";
      const key = labelOf(domain) + shown + (saysAll ? "" : (digests.get(domain) ?? ""));
      // Two domains with the same key so far differ only in their overrides.
      const use = (uses.get(key) ?? 0) + 1;
      uses.set(key, use);
      return [domain, use === 1 ? key : `${key}~${use}`];
    }),
  );
}

/** The identifier, with the storage where two storages have the same one. */
function labeller(domains: readonly Domain[]): (domain: Domain) => string {
  const idOf = ({ variant }: Domain): string => `${variant.name}@${variant.release.version}`;
  const storageOf = ({ variant }: Domain): string | undefined => variant.release.list.listing.storage;
  const storages = new Map(domains.map((domain) => [idOf(domain), storageOf(domain)]));
  const ambiguous = new Set(domains.filter((domain) => storages.get(idOf(domain)) !== storageOf(domain)).map(idOf));
  return (domain) => {
    const [id, storage] = [idOf(domain), storageOf(domain)];
    return storage !== undefined && ambiguous.has(id) ? `${id}[${storage}]` : id;
  };
}
