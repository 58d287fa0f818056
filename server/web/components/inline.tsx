import type { VNode } from "preact";
import type { Parent, Tone } from "./blocks.js";

const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });
const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB"];

export function Badge({ tone = "neutral", children }: Parent & { tone?: Tone }): VNode {
  return <span class={`badge tone-${tone}`}>{children}</span>;
}

/** A day in UTC, and with `exact` the time of day too. An upstream's date that is none shows nothing. */
export function Time({ at, exact = false }: { at: string | number | Date; exact?: boolean }): VNode | null {
  const date = new Date(at);
  if (Number.isNaN(date.getTime())) return null;
  const iso = date.toISOString();
  return <time datetime={iso}>{DAY.format(date) + (exact ? `, ${iso.slice(-13, -8)} UTC` : "")}</time>;
}

export function ByteSize({ bytes }: { bytes: number }): VNode {
  let [amount, unit] = [bytes, 0];
  for (; amount >= 999.5 && unit < BYTE_UNITS.length - 1; unit++) amount /= 1000;
  return <span class="nowrap">{`${Number(amount.toPrecision(3))} ${BYTE_UNITS[unit] ?? ""}`}</span>;
}

/** Such as "1 bundle" or "1,200 bundles". */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
