import { PassThrough, Readable } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { PageWorkers, type WorkLimits } from "../../server/web/work/page-workers.js";
import { readBundlePage } from "../server/web/bundle-page.js";
import { bundleTarball } from "../support/bundles.js";
import { startTestServer } from "../support/server.js";

const archive = { origin: "demo@1.0.0" };
const tarball = bundleTarball({ name: "demo", version: "1.0.0" });
const whole = () => Promise.resolve(Readable.from([tarball]));
const stalled = () => Promise.resolve(new PassThrough());

function startWorkers(limits: Partial<WorkLimits>): PageWorkers {
  const workers = new PageWorkers({ threads: 1, ...limits });
  onTestFinished(() => workers.close());
  return workers;
}

test("equal jobs read their tarball once", async () => {
  const workers = startWorkers({});
  let reads = 0;
  const run = () => workers.run("index", archive, { tarball: () => (reads++, whole()) });
  const outcomes = [...(await Promise.all([run(), run()])), await run()];
  expect(outcomes.map(({ value }) => value?.files.length)).toEqual([1, 1, 1]);
  expect(reads).toBe(1);
});

test("a job past its time is a note, the next gets a new thread, and the queue has an end", async () => {
  const workers = startWorkers({ jobMs: 4000, jobs: 2 });
  const [slow, next, excess] = await Promise.all(
    [stalled, whole, whole].map((open, key) => workers.run("index", archive, { key: String(key), tarball: open })),
  );
  expect(slow?.note).toContain("more time");
  expect(next?.value?.files).toHaveLength(1);
  expect(excess?.note).toContain("busy");
});

test("a damaged tarball is a note, and so is a job that closing cuts off", async () => {
  const workers = startWorkers({});
  const damaged = () => Promise.resolve(Readable.from([tarball.subarray(0, 40)]));
  expect((await workers.run("index", archive, { tarball: damaged })).note).toContain("demo@1.0.0 is cut off");
  const cutOff = workers.run("inspect", archive, { tarball: stalled });
  await new Promise(setImmediate);
  await workers.close();
  expect((await cutOff).note).toContain("stopping");
});

test("a job past its heap is a note, and the next gets a new thread", async () => {
  const workers = startWorkers({ heapMiB: 24, jobMs: 120_000 });
  const owner = { base: "http://example.test", name: "a", version: "1.0.0", paths: [] };
  const render = (text: string) => workers.run("readme", { text, isMarkdown: true, owner });
  expect((await render("- *a*\n".repeat(30_000))).note).toContain("more memory");
  expect((await render("*a*")).value?.html).toContain("<em>a</em>");
});

test("64 jobs may be under way or waiting", async () => {
  const workers = startWorkers({});
  const outcomes = await Promise.all(
    Array.from({ length: 65 }, (_, key) => workers.run("index", archive, { key: String(key), tarball: whole })),
  );
  expect(outcomes.map(({ note }) => note)).toEqual([...Array<undefined>(64), expect.stringContaining("busy")]);
});

test("closing ends, also at the moment when a job's tarball fails", async () => {
  const workers = startWorkers({});
  let closed: Promise<void> | undefined;
  const failing = new Readable({
    read() {
      closed = workers.close();
      this.destroy(new Error("The upstream has gone"));
    },
  });
  expect((await workers.run("index", archive, { tarball: () => Promise.resolve(failing) })).note).toContain("stopping");
  await closed;
}, 30_000);

test("a diff has 40 files a page, compares up to 1 MiB of a file, and says where it cuts", async () => {
  const server = await startTestServer();
  const read = async (query: string) => (await readBundlePage(server.url, `demo/diff?${query}`)).text;
  const mebibyte = (end: string) => `${"x".repeat(63)}\n`.repeat(16_384).slice(0, -1) + end;
  const small = (count: number) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`${n}.js`, "x\n"]));
  const lines = (count: number) => `${"x".repeat(30)}\n`.repeat(count);
  const versions = [
    {},
    small(39),
    small(40),
    { at: mebibyte("a"), past: mebibyte("aa") },
    { at: mebibyte("b"), past: mebibyte("bb"), long: lines(5000), longer: lines(6000) },
  ];
  for (const [major, files] of versions.entries())
    await server.publish({ name: "demo", version: `${major}.0.0` }, files);

  // package.json differs too.
  expect(await read("from=0.0.0&to=1.0.0")).not.toContain("Page 1");
  expect(await read("from=0.0.0&to=2.0.0")).toMatch(/41 files differ.*Page 1 of 2/s);
  expect(await read("file=at")).toContain("at changed +1 −1");
  expect(await read("file=past")).toContain("too large to compare");
  expect(await read("file=long")).toContain("5000 +x");
  expect(await read("file=longer")).toMatch(/\+6000 −0.*is cut short/s);
});

test("pages stay small with 10,000 files, long names and large changes", async () => {
  const server = await startTestServer();
  const lines = (count: number, word: string) => Array.from({ length: count }, (_, n) => `${word} & ${n}\n`).join("");
  for (const version of ["1.0.0", "2.0.0"]) {
    const many = (count: number, entry: (n: number) => [string, string]) =>
      Object.fromEntries(Array.from({ length: count }, (_, n) => entry(n)));
    await server.publish(
      { name: "large", version, dependencies: many(500, (n) => [`dependency-${n}`, version]) },
      {
        "README.md": lines(100_000, "Words"),
        ...many(10_000, (n) => [`many/${n}.js`, version]),
        ...many(30, (n) => [`long/${n}.js`, lines(400, version)]),
        ...many(100, (n) => [`named/${"\u202e".repeat(80)}${n}`, version]),
      },
    );
  }
  for (const path of ["v/2.0.0/files/many", "v/2.0.0/files/named", "diff", "diff?page=2", "diff?page=260"]) {
    const { html, text } = await readBundlePage(server.url, `large/${path}`);
    expect(text, path).toMatch(/Page \d+ of \d+/);
    expect(Buffer.byteLength(html), path).toBeLessThan(100_000);
  }
  expect((await readBundlePage(server.url, "large/diff")).text).toContain("Show this file's diff");
  expect((await readBundlePage(server.url, "large/diff?file=long/9.js")).text).toContain("400 +2.0.0 &amp; 399");
  expect((await readBundlePage(server.url, "large")).text).toContain("This README is too long");
});
