// Each parser with its grammar, and what must hold of whatever it accepts. Child processes run this too: no vitest.
import assert from "node:assert/strict";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import type fc from "fast-check";
import { RookeryError } from "../../bundle/errors.js";
import { BundleIdentifier } from "../../bundle/identifier.js";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { Manifest } from "../../bundle/manifest.js";
import { VersionRange } from "../../bundle/range.js";
import { parseSpec } from "../../bundle/spec.js";
import { labelOf, TaskFinder } from "../../repository/build/code/task-finder.js";
import { textOf } from "../../repository/build/files/build-path.js";
import { Roots } from "../../repository/build/files/roots.js";
import { Wildcard } from "../../repository/build/files/wildcard.js";
import { formatLock, readLock } from "../../repository/project/lock/file.js";
import { graphOf } from "../../repository/project/lock/graph.js";
import { wordsOf } from "../../server/catalog/search/words.js";
import { readHtpasswd } from "../../server/operations/verdaccio/htpasswd.js";
import { PublishBody } from "../../server/publish/body.js";
import { readClaim } from "../../server/publish/claim.js";
import { readConfiguration } from "../../storage/configuration/configuration.js";
import { outline } from "../../storage/configuration/outline.js";
import { formatOverrides, parseOverride } from "../../storage/configuration/override-text.js";
import { checkOverrides } from "../../storage/configuration/overrides.js";
import { toParameters } from "../../storage/configuration/to-parameters.js";
import { readPackument } from "../../storage/server/packument.js";
import * as grammars from "./grammars.js";

export interface Parser {
  readonly valid: fc.Arbitrary<string>;
  /** May refuse the text with a `RookeryError`. Any other error is a bug. */
  read(text: string, folder: string): unknown;
}

/** What was printed must be accepted, so here a refusal is a bug too. */
async function readsBack<Value>(read: () => Value | Promise<Value>, expected: Value): Promise<void> {
  const again = await Promise.resolve().then(read).catch(String);
  assert.deepEqual(again, expected);
}

export function saved(folder: string, name: string, text: string): string {
  // File systems flush a file that is overwritten, which would take most of the run.
  rmSync(join(folder, name), { force: true });
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

function rootsIn(folder: string): Roots {
  const providers = new Map([["sdk", { provider: "memory" } as const]]);
  return new Roots({ project: folder, state: folder }, providers, () => Promise.resolve(folder));
}

export const PARSERS: Record<string, Parser> = {
  identifier: {
    valid: grammars.identifier,
    read(text) {
      const id = BundleIdentifier.parse(text);
      assert.equal([id.name, ...id.qualifiers].join("-"), id.packageName);
      return readsBack(() => BundleIdentifier.parse(String(id)), id);
    },
  },
  spec: {
    valid: grammars.spec,
    read(text) {
      const spec = parseSpec(text);
      return readsBack(() => parseSpec(`${spec.name}@${spec.range.text}`).range.toNpm(), spec.range.toNpm());
    },
  },
  range: {
    valid: grammars.range,
    read(text) {
      const range = VersionRange.parse(text);
      const verdicts = (of: VersionRange) =>
        ["0.0.0", "1.0.0-rc", "1.2.0", "2.0.0", "10.1.0"].flatMap((version) => [
          of.includes(version),
          of.includes(version, { anyPrerelease: true }),
        ]);
      const expected = verdicts(range);
      // npm's notation is the longer one, and may pass the limit on length.
      return range.toNpm().length > 16_384 || readsBack(() => verdicts(VersionRange.parse(range.toNpm())), expected);
    },
  },
  override: {
    valid: grammars.override,
    read(text) {
      const reprint = (line: string) => formatOverrides(checkOverrides(parseOverride(line)));
      const lines = reprint(text);
      return readsBack(() => lines.flatMap(reprint), lines);
    },
  },
  "storage list": {
    valid: grammars.storageList,
    read(text, base) {
      const read = (value: string) => outline.read({ key: "storages", value, origin: "a test", base });
      const list = read(text);
      return readsBack(() => read(outline.write(list)), list);
    },
  },
  configuration: {
    valid: grammars.configuration,
    async read(text, cwd) {
      const flatten = async (parameters?: Record<string, string>) =>
        toParameters((await readConfiguration({ cwd, parameters }, { HOME: cwd, PREFIX: cwd })).storages);
      saved(cwd, "rookery.config.json", text);
      const flat = await flatten();
      saved(cwd, "rookery.config.json", "{}");
      await readsBack(() => flatten(flat), flat);
    },
  },
  lock: {
    valid: grammars.lock,
    async read(text, folder) {
      const read = (content: string) => (saved(folder, "rookery.lock", content), readLock(folder));
      const lock = read(text);
      assert(lock);
      await readsBack(() => JSON.stringify(read(formatLock(lock))), JSON.stringify(lock));
      graphOf(lock, { folder, manifest: Manifest.ofProject({}) });
    },
  },
  "build path": {
    valid: grammars.path,
    read(text, folder) {
      const path = rootsIn(folder).parse(text);
      assert(path.inner === "" || path.inner.split("/").every((name) => !/^\.{0,2}$|\\/.test(name)));
      return readsBack(() => rootsIn(folder).parse(textOf(path)), path);
    },
  },
  wildcard: {
    valid: grammars.wildcard,
    read(text, folder) {
      const wildcard = new Wildcard(rootsIn(folder).parse(text));
      for (const inner of ["a", "src/a.js", "src/b/c"]) {
        const path = { root: wildcard.base.root, inner };
        assert(wildcard.covers(path) || !wildcard.matches(path));
      }
    },
  },
  "task name": {
    valid: grammars.taskName,
    read(text) {
      const finder = new TaskFinder({ warnings: [] }, {});
      const key = finder.keyOf(text);
      return readsBack(() => finder.keyOf(labelOf(key)), key);
    },
  },
  manifest: {
    valid: grammars.manifest,
    read(text) {
      const { id, bin, platform, nodeRange, dependencies } = Manifest.parse(Buffer.from(text));
      for (const file of bin.values()) assert(!file.startsWith("/") && !file.split("/").includes(".."));
      const ranges = [nodeRange, ...dependencies.flatMap((dependency) => dependency.ranges)];
      return [platform, ranges.map((range) => range?.includes(id.version ?? "", { anyPrerelease: true }))];
    },
  },
  "registry metadata": {
    valid: grammars.packument,
    read(text) {
      const source = { packageName: "a", url: new URL("http://127.0.0.1:0/a"), limits: DEFAULT_LIMITS };
      const found = readPackument(Buffer.from(text), source);
      if (!found) return undefined;
      for (const version of Object.values(found.tags)) assert(found.versions.includes(version));
      return [found.times, found.readme, found.versions.map((version) => found.bundle(version))];
    },
  },
  "publish body": {
    valid: grammars.publishBody,
    async read(text) {
      const bytes = Buffer.from(text);
      const split = async (...chunks: Buffer[]) => {
        const body = new PublishBody(Readable.from(chunks), DEFAULT_LIMITS);
        return { tarball: await buffer(body.tarball()), claim: readClaim("a", body.envelope()) };
      };
      await readsBack(() => split(bytes.subarray(0, -18), bytes.subarray(-18)), await split(bytes));
    },
  },
  htpasswd: {
    valid: grammars.htpasswd,
    async read(text, folder) {
      const read = async (content: string) => (await readHtpasswd(saved(folder, "htpasswd", content))).hashes;
      const hashes = await read(text);
      await readsBack(() => read(["# users", ...[...hashes].map((entry) => entry.join(":"))].join("\n")), hashes);
    },
  },
  "search text": {
    valid: grammars.searchText,
    read(text) {
      const words = wordsOf(text);
      assert(words.length <= 256);
      for (const word of words) assert.match(word, /^[^\s%_\\\0]{1,64}$/u);
    },
  },
};

/** Whether the parser accepts the text. */
export async function accepts(parser: Parser, text: string, folder: string): Promise<boolean> {
  try {
    await parser.read(text, folder);
    return true;
  } catch (error) {
    if (error instanceof RookeryError) return false;
    throw error;
  }
}
