// The parsers of what a bundle holds: its tarball, modules, README and patterns.
import assert from "node:assert/strict";
import { join } from "node:path";
import fc from "fast-check";
import { packFolder } from "../../bundle/archive/pack.js";
import { writeTar } from "../../bundle/archive/tar-writer.js";
import { collect, walkArchive } from "../../bundle/archive/walk.js";
import { inspectArchive } from "../../bundle/inspect/inspect.js";
import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject } from "../../bundle/json.js";
import { pathFaultOf } from "../../bundle/limits.js";
import { parseManifestJson } from "../../bundle/manifest.js";
import { interpreterOf } from "../../repository/layout/interpreter.js";
import { bundleNameOf, splitImportSpec } from "../../repository/loader/specifier.js";
import { removeEntry, setEntry } from "../../repository/project/edit/json-edit.js";
import { renderReadme } from "../../server/web/content/readme/render.js";
import { blocksOf, oddTar, oddTarball, paxRecord } from "../bundle/archive/odd-tarballs.js";
import { fixed, joined, json, listOf, oneOf, some } from "./combinators.js";
import * as grammars from "./grammars.js";
import { type Parser, readsBack, saved } from "./parser.js";

const MANIFEST = '{"name":"a","version":"1.0.0"}';

async function walk(tarball: Buffer): Promise<void> {
  const { files } = await walkArchive([tarball], { origin: "a.tgz" }, (_file, content) => collect(content));
  for (const { file, kept } of files) {
    assert.equal(kept.length, file.size);
    assert.equal(pathFaultOf(file.path), undefined);
    assert(file.path.split("/").every((name) => !/^\.{0,2}$|\\/.test(name)));
  }
}

function inspect(files: Record<string, string>) {
  const entries = Object.entries({ "package.json": MANIFEST, ...files }).map(([path, text]) => {
    return { path, text, size: Buffer.byteLength(text), executable: false };
  });
  const open = async function* () {
    yield* writeTar(entries, ({ text }) => [Buffer.from(text)]);
  };
  return inspectArchive(open, { origin: "a.tgz" });
}

const specifier = oneOf("./a.js", "node:fs", "#a", joined(grammars.name, oneOf("", "/a", "/../a", "/%2e%2e")));
const statement = oneOf(
  joined('import a from "', specifier, '";'),
  joined('export * from "', specifier, '";'),
  joined('try { require("', specifier, '") } catch {}'),
  joined("import(`", specifier, "`)"),
  "exports.a = /[}]/.test(`${1}`); // require('b')",
  "-----BEGIN PRIVATE KEY-----",
);
const target = fc.oneof(oneOf("./a.js", "./*.js", "b"), fixed({ import: "./a.js", default: [null, "./*"] }));
const markdown = oneOf(
  "# A <b>b</b>",
  "[a](a.js#L1) ![b](a.png) <http://a.test> [c](javascript:a)",
  '<p align="center"><a href="a.js"><img src=a.png onerror=a></a></p>',
  "<script>a</script> <!-- b -->",
  "<pre><code>a &amp; b</code></pre>",
  "- [x] a\n  > b",
  "```js\na\n```",
  "|a|b|\n|-|:-:|\n|1|2|",
);

export const CONTENT_PARSERS: Record<string, Parser> = {
  tarball: {
    // Most damage to a gzip stream fails its checksum, and so never reaches the tar.
    valid: fc.oneof(oddTarball, oddTar).map((bytes) => bytes.toString("latin1")),
    read: (text) => walk(Buffer.from(text, "latin1")),
  },
  "pax header": {
    valid: listOf(oneOf(joined("path=package/", grammars.path), "size=0", "mtime=1.5", "a.b=é").map(paxRecord), ""),
    read(body) {
      const manifest = { name: "package/package.json", body: MANIFEST };
      const entries = [manifest, { name: "pax", type: "x", body }, { name: "package/a", body: "" }];
      return walk(Buffer.concat([...entries.map(blocksOf), Buffer.alloc(1024)]));
    },
  },
  ".npmignore": {
    valid: listOf(joined(oneOf("", "!", "# "), grammars.wildcard), "\n"),
    async read(text, parent) {
      const folder = join(parent, "packed");
      for (const path of ["package.json", "src/a.js", "a-name-of-ordinary-length.txt"]) saved(folder, path, MANIFEST);
      saved(folder, ".npmignore", text);
      assert((await packFolder(folder)).files.some(({ path }) => path === "package.json"));
    },
  },
  module: {
    valid: listOf(statement, "\n"),
    read: (text) => inspect({ "index.js": text, ".npmrc": text }),
  },
  "map of exports": {
    valid: json(
      some(
        {
          name: fixed("a"),
          version: fixed("1.0.0"),
          main: grammars.path,
          exports: fc.oneof(target, fc.dictionary(oneOf(".", "./*", "./a/*.js", "node"), target, { maxKeys: 3 })),
          imports: fc.dictionary(oneOf("#a", "#*"), target, { maxKeys: 2 }),
        },
        "name",
        "version",
      ),
    ),
    read: (text) => inspect({ "package.json": text, "a.js": 'require("#a"); require("a/a")' }),
  },
  README: {
    valid: listOf(markdown, "\n\n"),
    read(text) {
      const owner = { base: "", name: "a", version: "1.0.0", paths: ["a.js", "a.png"] };
      const { html } = renderReadme({ text, isMarkdown: true, owner });
      assert.doesNotMatch(html, /<script|<\w+(?: [\w-]+="[^"<]*")* (?:on\w+=|(?:href|src)="javascript:)/i);
    },
  },
  "#! line": {
    valid: joined(
      oneOf("#!", "\ufeff#! ", ""),
      oneOf("/bin/sh", "/usr/bin/env -S node -a"),
      oneOf("\n", "\r\n"),
      statement,
    ),
    read(text, folder) {
      assert(interpreterOf(saved(folder, "command", text))?.every((word) => /^[^\s\0]+$/.test(word)) ?? true);
    },
  },
  "import specifier": {
    valid: oneOf(specifier, joined(grammars.spec, oneOf("", "/a"))),
    read(text) {
      const name = bundleNameOf(text);
      if (name !== undefined) assert(new URL(`file:///m/${text}`).pathname.startsWith(`/m/${name}`));
      assert.equal(splitImportSpec(text).join(""), text.trim());
    },
  },
  hash: {
    valid: listOf(oneOf(grammars.integrity, `sha1-${"A".repeat(27)}=?a`), " "),
    read(text) {
      const hash = Integrity.parse(text, "a.tgz");
      return readsBack(() => Integrity.parse(hash.toString(), "a.tgz"), hash);
    },
  },
  "package.json to edit": {
    valid: grammars.manifest,
    read(written) {
      const text = Buffer.from(written)
        .toString()
        .replace(/^\ufeff/, "");
      const parsed = parseManifestJson(Buffer.from(text));
      if (!isJsonObject(parsed)) return;
      const added = setEntry(text, ["dependencies"], "new", '"1"');
      const dependencies = isJsonObject(parsed.dependencies) ? parsed.dependencies : {};
      assert.deepEqual(JSON.parse(added), { ...parsed, dependencies: { ...dependencies, new: "1" } });
      assert.deepEqual(JSON.parse(removeEntry(added, ["dependencies"], "new")), { ...parsed, dependencies });
    },
  },
};
