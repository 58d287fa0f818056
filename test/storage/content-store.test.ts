import { randomBytes } from "node:crypto";
import {
  chmodSync,
  existsSync,
  linkSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import type { Worker } from "node:worker_threads";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { RookeryError } from "../../bundle/errors.js";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { Channel } from "../../concurrency/channel.js";
import { ContentStore, type StoredBundle } from "../../storage/content-store.js";
import {
  bundleTarball,
  ENCODINGS,
  filesBelow,
  integrityOf,
  streamOf,
  tarOf,
  temporaryFolder,
} from "../support/bundles.js";

const json = { name: "a", version: "1.0.0" };

const requestFor = (bytes: Buffer, integrity = integrityOf(bytes)) => ({
  integrity,
  origin: "a.tgz",
  open: vi.fn(async () => streamOf(bytes)),
});
const locationOf = ({ files }: StoredBundle, path: string) => files.find((file) => file.path === path)!.location;

test("fetches once for callers at the same time, and never again", async () => {
  const [home, request] = [temporaryFolder(), requestFor(bundleTarball(json, { "lib/a.js": "code" }))];
  const store = new ContentStore(home);
  const [first] = await Promise.all([store.obtain(request), store.obtain(request)]);
  const later = await new ContentStore(home).obtain(request);
  expect(request.open).toHaveBeenCalledOnce();
  expect(later.files).toEqual(first.files);
  expect(later.manifest.json).toEqual(json);
  expect(readFileSync(locationOf(later, "lib/a.js"), "utf8")).toBe("code");
});

test("equal files are one read-only file, unless only one is a command", async () => {
  const store = new ContentStore(temporaryFolder());
  const a = await store.obtain(requestFor(bundleTarball({ ...json, bin: "cli" }, { cli: "same", plain: "same" })));
  const b = await store.obtain(requestFor(bundleTarball(json, { other: "same" })));
  expect(locationOf(b, "other")).toBe(locationOf(a, "plain"));
  expect(["cli", "plain"].map((path) => statSync(locationOf(a, path)).mode & 0o7777)).toEqual([0o555, 0o444]);
});

test("takes a large tarball, known only by its SHA-1", async () => {
  const large = randomBytes(2_500_000);
  const bytes = bundleTarball(json, { large });
  const stored = await new ContentStore(temporaryFolder()).obtain(requestFor(bytes, integrityOf(bytes, "sha1")));
  expect(readFileSync(locationOf(stored, "large")).equals(large)).toBe(true);
});

test.each(Object.entries(ENCODINGS))("a manifest with %s is stored as plain JSON", async (_, save) => {
  const stored = await new ContentStore(temporaryFolder()).obtain(
    requestFor(bundleTarball(save(JSON.stringify(json)))),
  );
  expect(readFileSync(locationOf(stored, "package.json"), "utf8")).toBe(JSON.stringify(json));
});

const sound = bundleTarball(json, { "a.js": randomBytes(2000) });
const escaping = gzipSync(tarOf([{ path: "package/package.json", content: json }, { path: "package/../../x" }]));

test.each([
  ["other bytes", requestFor(bundleTarball(json), integrityOf(sound)), "INTEGRITY"],
  ["a download that stops early", requestFor(sound.subarray(0, 900), integrityOf(sound)), "INTEGRITY"],
  ["a tarball that was published cut off", requestFor(sound.subarray(0, -9)), "INVALID_BUNDLE"],
  ["an entry that escapes", requestFor(escaping), "INVALID_BUNDLE"],
  ["too many bytes", requestFor(bundleTarball(json, { large: randomBytes(20_000) })), "INVALID_BUNDLE"],
])("leaves nothing of %s", async (_, request, code) => {
  const home = temporaryFolder();
  const store = new ContentStore(home, { ...DEFAULT_LIMITS, packedBytes: 10_000 });
  await expect(store.obtain(request)).rejects.toMatchObject({ code });
  expect(filesBelow(join(home, "store"))).toEqual([]);
});

test("of many bundles at once, a thread stores some and then ends, and a bad one fails alone", async () => {
  const [home, threads] = [temporaryFolder(), [] as Worker[]];
  const runInThread = vi.spyOn(Channel.prototype, "call");
  onTestFinished(() => runInThread.mockRestore());
  const watch = (thread: Worker) => threads.push(thread);
  process.on("worker", watch);
  onTestFinished(() => void process.off("worker", watch));
  const contents = Array.from({ length: 30 }, (_, index) => randomBytes(index === 0 ? 1_500_000 : 100));
  const tarballs = [escaping, ...contents.map((content) => bundleTarball(json, { content }))];
  const store = new ContentStore(home);

  const [bad, ...good] = tarballs.map((tarball) => store.obtain(requestFor(tarball)));
  await expect(bad).rejects.toMatchObject({ code: "INVALID_BUNDLE" });
  const found = (await Promise.all(good)).map((bundle) => readFileSync(locationOf(bundle, "content"), "hex"));
  expect(found).toEqual(contents.map((content) => content.toString("hex")));
  expect(runInThread).toHaveResolvedWith(expect.objectContaining({ json }));
  expect(filesBelow(store.folder.temporary)).toEqual([]);
  await expect.poll(() => threads.map(({ threadId }) => threadId)).toEqual([-1]);
});

test("the main thread unpacks too, but only while the other has long work ahead", async () => {
  const store = new ContentStore(temporaryFolder());
  const addHere = vi.spyOn(store.folder, "add");
  const storeTogether = (sizes: number[]) => {
    const requests = sizes.map((size) => requestFor(bundleTarball(json, { content: randomBytes(size) })));
    return Promise.all(requests.map((request) => store.obtain(request)));
  };
  await storeTogether(Array<number>(40).fill(100));
  expect(addHere).not.toHaveBeenCalled();
  await storeTogether([...Array<number>(8).fill(100), 2_200_000, 2_200_000]);
  expect(addHere).toHaveBeenCalledOnce();
});

test("tarballs that arrive together wait on disk once they fill their share of memory", async () => {
  const store = new ContentStore(temporaryFolder());
  const contents = Array.from({ length: 10 }, () => randomBytes(1_000_000));
  let arrived = 0;
  let end = (): void => undefined;
  const ending = new Promise<void>((resolve) => (end = resolve));
  async function* endingLate(bytes: Buffer) {
    yield bytes;
    arrived++;
    await ending;
  }
  const storing = contents.map((content) => {
    const entries = [
      { path: "package/package.json", content: json },
      { path: "package/content", content },
    ];
    const bytes = gzipSync(tarOf(entries), { level: 0 });
    return store.obtain({ ...requestFor(bytes), open: async () => endingLate(bytes) });
  });
  await expect.poll(() => arrived).toBe(10);
  expect(filesBelow(store.folder.temporary)).toHaveLength(6);
  end();
  const found = (await Promise.all(storing)).map((bundle) => readFileSync(locationOf(bundle, "content")));
  expect(found.map((bytes) => integrityOf(bytes))).toEqual(contents.map((content) => integrityOf(content)));
});

test("a bundle that is too large to wait in memory has the same files, seals and modes", async () => {
  const [home, files] = [temporaryFolder(), { a: "a".repeat(3_000_000), b: "b".repeat(3_000_000), cli: "c" }];
  const request = requestFor(bundleTarball({ ...json, bin: "cli" }, files));
  const stored = await new ContentStore(home).obtain(request);
  const { ino, mode } = statSync(locationOf(stored, "cli"));
  expect((await new ContentStore(home).obtain(request)).files).toEqual(stored.files);
  expect([statSync(locationOf(stored, "cli")).ino, mode & 0o777]).toEqual([ino, 0o555]);
  for (const [path, text] of Object.entries(files))
    expect(readFileSync(locationOf(stored, path), "utf8") === text).toBe(true);
  expect(request.open).toHaveBeenCalledOnce();
});

test("small files between large ones do not keep the whole tarball in memory", async () => {
  const store = new ContentStore(temporaryFolder());
  const add = vi.spyOn(store.folder, "add");
  const texts = Array.from({ length: 60 }, (_, index) => String(index).repeat(index % 2 === 0 ? 1 : 150_000));
  const stored = await store.obtain(requestFor(bundleTarball(json, Object.fromEntries(texts.entries()))));
  const waiting = add.mock.calls[0]![1].files.flatMap(({ content }) => (typeof content === "string" ? [] : content));
  const keptAlive = [...new Set(waiting.map(({ buffer }) => buffer))];
  expect(waiting).not.toEqual([]);
  expect(keptAlive.reduce((sum, { byteLength }) => sum + byteLength, 0)).toBeLessThanOrEqual(2 * 1024 * 1024);
  expect(texts.every((text, index) => readFileSync(locationOf(stored, String(index)), "utf8") === text)).toBe(true);
});

test("closing drops what waits for its turn, and leaves nothing", async () => {
  const store = new ContentStore(temporaryFolder());
  const requests = Array.from({ length: 100 }, (_, index) => requestFor(bundleTarball(json, { a: String(index) })));
  const storing = requests.map((request) => store.obtain(request));
  await Promise.race(storing);
  const failure = Promise.all(storing).catch(String);
  await store.close();
  const files = filesBelow(store.folder.root);
  expect(filesBelow(store.folder.temporary)).toEqual([]);
  expect(await failure).toContain("the repository is closed");
  await Promise.allSettled(storing);
  expect(filesBelow(store.folder.root)).toEqual(files);
  await expect(store.obtain(requests.at(-1)!)).resolves.toMatchObject({ manifest: json });
});

test.for(["asked for", "being downloaded"])(
  "a bundle that is %s at a close writes nothing afterwards",
  async (stage) => {
    const store = new ContentStore(temporaryFolder());
    const request = requestFor(sound);
    let arrive = (): void => undefined;
    const arrival = new Promise<void>((resolve) => (arrive = resolve));
    const open = vi.fn(() => arrival.then(request.open));
    const failure = store.obtain({ ...request, open }).catch(String);
    if (stage === "being downloaded") await vi.waitFor(() => expect(open).toHaveBeenCalled());
    await store.close();
    rmSync(store.folder.root, { recursive: true, force: true });
    arrive();
    expect(await failure).toContain("the repository is closed");
    expect(existsSync(store.folder.root)).toBe(false);
  },
);

test("does not remember a failure", async () => {
  const [store, request] = [new ContentStore(temporaryFolder()), requestFor(sound)];
  request.open.mockRejectedValueOnce(new Error("connection lost"));
  await expect(store.obtain(request)).rejects.toThrow("connection lost");
  await expect(store.obtain(request)).resolves.toMatchObject({ manifest: json });
});

test("fetches again if the index was damaged", async () => {
  const [home, request] = [temporaryFolder(), requestFor(sound)];
  const { files } = await new ContentStore(home).obtain(request);
  writeFileSync(
    join(
      home,
      filesBelow(home).find((path) => path.endsWith(".json"))!,
    ),
    "",
  );
  expect((await new ContentStore(home).obtain(request)).files).toEqual(files);
  expect(request.open).toHaveBeenCalledTimes(2);
});

const edit = (path: string, content: string) => {
  chmodSync(path, 0o644);
  writeFileSync(path, content);
  chmodSync(path, 0o444);
};
const DAMAGES: Record<string, (path: string) => void> = {
  emptied: (path) => edit(path, ""),
  "edited to the same size": (path) => edit(path, readFileSync(path, "utf8").replace("a", "b")),
  removed: (path) => rmSync(path),
  "made a folder": (path) => (rmSync(path), mkdirSync(path)),
};

describe.for(["package.json", "a.js"])("with %s", (path) => {
  test.for(Object.entries(DAMAGES))("%s, a bundle is fetched again, or refused offline", async ([, damage]) => {
    const [warn, request] = [vi.fn(), requestFor(bundleTarball(json, { "a.js": "a" }))];
    const store = new ContentStore(temporaryFolder(), DEFAULT_LIMITS, warn);
    const location = locationOf(await store.obtain(request), path);
    const content = readFileSync(location, "utf8");
    damage(location);
    const message = expect.stringContaining(`a@1.0.0 has changed in the store (${path})`) as unknown;
    request.open.mockRejectedValueOnce(new RookeryError("OFFLINE", "offline"));
    await expect(store.obtain(request)).rejects.toMatchObject({ code: "INTEGRITY", message });
    await store.obtain(request);
    expect([readFileSync(location, "utf8"), warn.mock.calls]).toEqual([content, [[message]]]);
  });
});

test("another bundle's download replaces a changed file that it shares", async () => {
  const store = new ContentStore(temporaryFolder());
  const location = locationOf(await store.obtain(requestFor(bundleTarball(json, { one: "same" }))), "one");
  edit(location, "else");
  await store.obtain(requestFor(bundleTarball(json, { two: "same" })));
  expect([readFileSync(location, "utf8"), store.folder.lastRepair()]).toEqual(["same", expect.any(String)]);
});

test("a file with another time or mode, but the right content, is mended with no download and no repair", async () => {
  const [store, request] = [new ContentStore(temporaryFolder()), requestFor(sound)];
  const locations = (await store.obtain(request)).files.map(({ location }) => location);
  const states = () => locations.map((location) => [statSync(location).mode, statSync(location).mtimeMs]);
  const [before, link] = [states(), join(temporaryFolder(), "link")];
  linkSync(locations[0]!, link);
  chmodSync(link, 0o755);
  utimesSync(locations[1]!, new Date(), new Date());
  await store.obtain(request);
  expect([states(), statSync(link).mode & 0o777, store.folder.lastRepair()]).toEqual([before, 0o755, undefined]);
  expect(request.open).toHaveBeenCalledOnce();
});

test("a home that cannot be written to is named", async () => {
  const home = join(temporaryFolder({ file: "" }), "file");
  await expect(new ContentStore(home).obtain(requestFor(sound))).rejects.toMatchObject({
    code: "FILE_SYSTEM",
    message: expect.stringContaining(home),
  });
});
