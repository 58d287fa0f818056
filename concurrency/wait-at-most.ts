import { setTimeout as sleep } from "node:timers/promises";

/** Undefined if `work` takes longer. It goes on all the same, and the wait keeps no process alive. */
export function waitAtMost<Value>(ms: number, work: Promise<Value>): Promise<Value | undefined> {
  return Promise.race([work, sleep(ms, undefined, { ref: false })]);
}
