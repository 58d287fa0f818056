import type { LockChange } from "./changes.js";

const MAX_LISTED = 20;
const MAX_ADDED_DIRECTLY = 100;

/** A first install adds hundreds of indirect dependencies, so past a screenful the additions are only counted. */
export function formatChanges(changes: readonly LockChange[]): string[] {
  const listsDirect = changes.filter(({ direct, from }) => direct && from === undefined).length <= MAX_ADDED_DIRECTLY;
  const notable = changes.filter(
    ({ direct, from, source }) => (direct && listsDirect) || (from ?? source) !== undefined,
  );
  const further = changes.length - notable.length;
  if (further <= MAX_LISTED) return changes.map(formatChange);
  return [
    ...notable.map(formatChange),
    listsDirect ? `+ ${further} more that these need` : `+ ${further} dependencies`,
  ];
}

function formatChange({ name, from, to, source }: LockChange): string {
  const note = source === undefined ? "" : ` (${source})`;
  if (to === undefined) return `- ${name} ${from ?? ""}${note}`;
  if (from === undefined) return `+ ${name} ${to}${note}`;
  return from === to ? `~ ${name} ${to}, with other content` : `~ ${name} ${from} → ${to}`;
}
