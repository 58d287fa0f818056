import { expect, test } from "vitest";
import { Outage } from "../../http/outage.js";
import { pauseAfter } from "../../http/retry.js";
import { configure } from "../configuration/configure.js";

/** The pauses of a request that always fails in this way. */
async function pausesOf(npmrc: string, failure: { status: number; retryAfterMs?: number }, options = {}) {
  const { network } = await configure({ files: { ".npmrc": npmrc } });
  const outage = new Outage(new URL("http://127.0.0.1:0/"), "down", { isTransient: true, ...failure });
  const pauses: number[] = [];
  for (;;) {
    const past = { failures: pauses.length, waitedMs: sum(pauses) };
    const pause = pauseAfter(outage, past, { network, isIdempotent: true, ...options });
    if (pause === undefined) return pauses;
    pauses.push(pause);
  }
}

const sum = (pauses: number[]) => pauses.reduce((a, b) => a + b, 0);

test.for([{ status: 429 }, { status: 429, retryAfterMs: 1000 }])(
  "%j is waited out as long as npm does",
  async (failure) => {
    const total = sum(await pausesOf("", failure));
    expect(total).toBeGreaterThanOrEqual(70_000);
    expect(total).toBeLessThan(83_000);
  },
);

test("another outage, or a 429 beside a mirror, ends soon", async () => {
  expect(sum(await pausesOf("", { status: 503 }))).toBeLessThan(2000);
  expect(sum(await pausesOf("", { status: 429 }, { hasFallback: true }))).toBeLessThan(2000);
});

test.for([
  ["fetch-retries=0", { status: 429 }, []],
  ["fetch-retries=3", { status: 429 }, [10_000, 60_000, 60_000]],
  ["fetch-retry-mintimeout=5", { status: 503 }, [5, 50]],
  [
    "fetch-retries=4\nfetch-retry-mintimeout=10\nfetch-retry-factor=1.5\nfetch-retry-maxtimeout=30",
    { status: 429 },
    [10, 15, 22.5, 30],
  ],
  ["fetch-retry-maxtimeout=100000", { status: 429, retryAfterMs: 90_000 }, [90_000, 100_000]],
] as const)("npm's %j is obeyed", async ([npmrc, failure, pauses]) => {
  expect(await pausesOf(npmrc, failure)).toEqual(pauses);
});

test("a server's own retries win over npm's", async () => {
  expect(await pausesOf("fetch-retries=5", { status: 429 }, { retries: 1 })).toHaveLength(1);
});
