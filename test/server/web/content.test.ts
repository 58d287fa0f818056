import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { tarOf } from "../../support/bundles.js";
import { download, publishRequest, put, startTestServer } from "../../support/server.js";
import { readBundlePage } from "./bundle-page.js";
import { readAllPages } from "./diff-pages.js";

const ODD_NAME = "a b/<i>#?%é\u202e.js";
const PNG = Buffer.from("89504e470d0a1a0a0000", "hex");

test("files can be browsed, fetched and compared", async () => {
  const server = await startTestServer();
  const read = (path: string) => readBundlePage(server.url, `demo/${path}`);
  const raw = (path: string) => `${server.url}/-/web/bundle/demo/v/2.0.0/raw/${path}`;
  await server.publish(
    { name: "demo", version: "1.0.0", dependencies: { kept: "^1", raised: "^1", dropped: "^1" } },
    { "index.js": "a\r\nb\r\nc\r\n", "gone.txt": "x", "run.sh": "ls\n", "data.bin": Buffer.alloc(9) },
  );
  const manifest = { name: "demo", version: "2.0.0", dependencies: { kept: "^1", raised: "^2" } };
  const huge = "0123456789".repeat(110_000);
  const entries = [
    { path: "package.json", content: manifest },
    { path: "huge.js", content: `An earlier entry ${huge}` },
    { path: "huge.js", content: huge },
    { path: "index.js", content: "a\r\n<b>\r\nc\r\n" },
    { path: "run.sh", content: "ls\n", mode: 0o755 },
    { path: "data.bin", content: Buffer.alloc(10) },
    { path: "binding.gyp" },
    { path: "logo.svg", content: PNG },
    { path: "page.png", content: "<svg onload=alert(1)>" },
    { path: "drawn.svg", content: "<svg onload=alert(1)>" },
    { path: ODD_NAME, content: "let a\0 = 'enough text to be no binary file';" },
  ];
  const tarball = gzipSync(tarOf(entries.map((entry) => ({ ...entry, path: `package/${entry.path}` }))));
  expect((await put(server.url, "demo", publishRequest(manifest, tarball))).ok).toBe(true);

  expect((await read("v/2.0.0/files/")).text).toMatch(/a b \/ 1 file 44 B .* huge\.js 1\.1 MB .* run\.sh executable/);
  const folder = await read("v/2.0.0/files/a%20b");
  expect(folder.text).toContain("&lt;i>#?%é U+202E .js");
  const [, link = ""] = /href="[^"]*\/demo\/([^"]*\.js)"/.exec(folder.html) ?? [];
  expect((await read(link)).text).toContain("1 let a U+0000 =");
  expect((await read("v/2.0.0/files/data.bin")).text).toContain("This is a binary file");
  const minified = await read("v/2.0.0/files/huge.js");
  expect([minified.text.includes("A part of line 1 of 1, on page 1 of 9"), minified.html.length < 300_000]).toEqual([
    true,
    true,
  ]);
  expect([(await read("v/2.0.0/files/a")).status, (await read("v/2.0.0/raw/a%20b")).status]).toEqual([404, 404]);

  for (const [path, type, disposition = null] of [
    ["page.png", "text/plain; charset=utf-8"],
    ["logo.svg", "image/png"],
    ["drawn.svg", "image/svg+xml", "attachment; filename*=UTF-8''drawn.svg"],
    ["data.bin", "application/octet-stream", "attachment; filename*=UTF-8''data.bin"],
  ]) {
    const { headers } = await fetch(raw(path), { headers: { accept: "image/webp,*/*" } });
    expect([headers.get("content-type"), headers.get("content-disposition")]).toEqual([type, disposition]);
    expect(headers.get("content-security-policy")).toContain("sandbox");
    expect(headers.get("x-content-type-options")).toBe("nosniff");
  }
  const { headers } = await fetch(raw("drawn.svg"));
  expect([headers.get("content-type"), headers.get("vary")]).toEqual([
    "text/plain; charset=utf-8",
    expect.stringMatching(/Accept(?!-)/),
  ]);
  expect((await download(raw("huge.js"))).equals(Buffer.from(huge))).toBe(true);

  const pages = await readAllPages(server.url, "demo/diff");
  const text = pages.join("").replace(/(?:<[^>]*>| )+/g, " ");
  for (const part of [
    "install added Install script – node-gyp rebuild binding.gyp added File that an install script uses",
    "dropped removed Dependency ^1 – raised Dependency ^1 ^2",
    "11 files differ 6 added 1 removed 3 changed 1 mode changed",
    "@@ -1,3 +1,3 @@ 1 1 a 2 -b 2 +&lt;b&gt; 3 3 c",
    "data.bin changed 9 B → 10 B This is a binary file",
    "huge.js added +1 −0 Long lines are compared in parts",
    "run.sh mode changed now executable",
  ]) {
    expect(text).toContain(part);
  }
  expect((await read("diff?from=2.0.0&to=1.0.0&file=gone.txt")).text).toContain("@@ -0,0 +1,1 @@ 1 +x");
  expect((await read("diff?from=2.0.0")).text).toContain("Choose two different versions");
  expect([(await read("diff?from=9.0.0")).status, (await read("diff?file=none")).status]).toEqual([404, 404]);
});
