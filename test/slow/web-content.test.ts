import { PassThrough, Readable } from "node:stream";
import { expect, onTestFinished, test } from "vitest";
import { PageWorkers, type WorkLimits } from "../../server/web/work/page-workers.js";
import { readBundlePage } from "../server/web/bundle-page.js";
import { patched, plainText, readAllPages, rowsIn } from "../server/web/diff-pages.js";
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
  expect(outcomes.map(({ value }) => value?.length)).toEqual([1, 1, 1]);
  expect(reads).toBe(1);
});

test("a job past its time is a note, the next gets a new thread, and the queue has an end", async () => {
  const workers = startWorkers({ jobMs: 4000, jobs: 2 });
  const [slow, next, excess] = await Promise.all(
    [stalled, whole, whole].map((open, key) => workers.run("index", archive, { key: String(key), tarball: open })),
  );
  expect(slow?.note).toContain("more time");
  expect(next?.value).toHaveLength(1);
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

test("large and minified files are compared whole, and only a pair past 64 MiB is not", async () => {
  const server = await startTestServer();
  const filesOf = (word: string) => ({
    "large.js": Array.from({ length: 60_000 }, (_, n) => `export const a${n} = "${n % 100 === 0 ? word : ""}";\n`).join(
      "",
    ),
    "minified.js": Array.from({ length: 120_000 }, (_, n) => `f(${n}${n === 60_000 ? word : ""});`).join(""),
  });
  const [older, newer] = [filesOf("old"), filesOf("newer")];
  await server.publish({ name: "demo", version: "1.0.0" }, older);
  await server.publish({ name: "demo", version: "2.0.0" }, { ...newer, past: Buffer.alloc(2 ** 26 + 1, "x") });
  for (const file of ["large.js", "minified.js"] as const) {
    const rows = rowsIn(await readAllPages(server.url, `demo/diff?file=${file}`)).get(file) ?? [];
    expect([patched(older[file], rows) === newer[file], rows.length < 6000], file).toEqual([true, true]);
  }
  expect((await readBundlePage(server.url, "demo/diff?file=past")).text).toContain("too large to compare");
});

test("Next leads through all parts of a release that is too large for one request", async () => {
  const server = await startTestServer();
  const text = `${"x".repeat(1023)}\n`.repeat(7 * 1024);
  for (const version of ["1.0.0", "2.0.0"]) {
    await server.publish(
      { name: "demo", version },
      Object.fromEntries(["a", "b", "c", "d"].map((path) => [path, text + version])),
    );
  }
  const pages = await readAllPages(server.url, "demo/diff");
  expect(pages.map((html) => [...rowsIn([html]).keys()])).toEqual([
    ["a", "b", "c"],
    ["d", "package.json"],
  ]);
  expect(pages[0]).toContain("&amp;file=d");
  expect(pages[1]).toMatch(/\+2\.0\.0.*rel="prev".*Page 1 of 1, in part 2 of 2/s);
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
  expect((await readBundlePage(server.url, "large/diff")).text).toContain("List all changed files");
  expect(plainText((await readBundlePage(server.url, "large/diff?file=long/9.js")).html)).toContain("400+2.0.0 & 399");
  expect((await readBundlePage(server.url, "large")).text).toContain("This README is too long");
});
