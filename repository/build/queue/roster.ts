// Which workers there are. One counts while its mailbox is open, which a kill ends at once, and while it renews a key,
// which a machine that freezes or vanishes does not.
import { randomUUID } from "node:crypto";
import { currentPlatform } from "../../../bundle/platform.js";
import type { QueueAddress } from "./address.js";
import type { Mailbox } from "./mailbox.js";

export const KEY_PREFIX = "rookery";
export const PRESENT_MS = 10_000;

/** All that a worker must share with a build. It names their BullMQ queue, so no other worker sees the jobs. */
export function platformName(): string {
  const { os, cpu, libc, node, rookery } = currentPlatform();
  return [os, cpu, ...(libc ? [libc] : []), "node", node, "rookery", rookery].join("-");
}

export function newMailboxName(address: QueueAddress, role: "build" | "worker"): string {
  return `${prefixOf(address, role)}${platformName()}:${randomUUID()}`;
}

export async function notePresent({ redis, name }: Mailbox, jobs: number): Promise<void> {
  await redis.set(presenceKey(name), jobs, "PX", PRESENT_MS);
}

export async function noteAbsent({ redis, name }: Mailbox): Promise<void> {
  await redis.del(presenceKey(name));
}

export interface Roster {
  /** How many jobs the workers of this platform do at once. */
  readonly capacity: number;
  readonly otherPlatforms: readonly string[];
}

export async function readRoster({ redis }: Mailbox, address: QueueAddress): Promise<Roster> {
  const prefix = prefixOf(address, "worker");
  const names = (await redis.pubsub("CHANNELS", `${prefix}*`)) as string[];
  const jobs = names.length > 0 ? await redis.mget(names.map(presenceKey)) : [];
  const others = new Set<string>();
  let capacity = 0;
  for (const [index, name] of names.entries()) {
    const platform = name.slice(prefix.length, name.lastIndexOf(":"));
    if (platform === platformName()) capacity += Number(jobs[index]) || 0;
    else others.add(platform);
  }
  return { capacity, otherPlatforms: [...others].sort() };
}

/** With the database's number, since all databases share their subscriptions. */
function prefixOf({ db }: QueueAddress, role: string): string {
  return `${KEY_PREFIX}:${db}:${role}:`;
}

export function presenceKey(mailbox: string): string {
  return `${mailbox}:jobs`;
}
