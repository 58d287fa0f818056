import { currentPlatform, type PlatformCondition } from "../../../bundle/platform.js";

interface AssumedPlatform {
  readonly os: string;
  readonly cpu: string;
  readonly libc?: string;
  readonly node: string;
}

/** The commonest system, whatever the server runs on, unless a bundle is made for others only. */
export function assumedPlatform(wanted: PlatformCondition = {}): AssumedPlatform {
  const os = choose(wanted.os, "linux");
  const libc = os === "linux" && { libc: choose(wanted.libc, "glibc") };
  return { os, cpu: choose(wanted.cpu, "x64"), ...libc, node: currentPlatform().node };
}

export function describePlatform({ os, cpu, libc, node }: AssumedPlatform): string {
  return `Node ${node} on ${os} ${cpu}${libc === undefined ? "" : ` with ${libc}`}`;
}

function choose(listed: readonly string[] = [], usual: string): string {
  const allowed = listed.filter((name) => name !== "any" && /^\w{1,16}$/.test(name));
  return allowed.includes(usual) ? usual : (allowed[0] ?? usual);
}
