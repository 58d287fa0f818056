import { expect, onTestFinished, test } from "vitest";
import { provenanceOf, requestWith } from "../server/trust/support.js";
import { faultsIn, LOOKS } from "./faults.js";
import { startEmptyServer, USERS } from "./seed/server.js";
import { packDescribed } from "./seed/tarballs.js";
import { Visitor } from "./visitor.js";

const ADMIN = "-/rookery/v1/admin";
const MANIFEST = { name: "tool", scripts: { postinstall: "node install.js" }, peerDependencies: { react: "*" } };
const SCRIPT = { "install.js": 'require("./lib/fetch");\n' };

test("a reviewer is told what a new version installs and runs, and who published it", async () => {
  const site = await startEmptyServer();
  onTestFinished(site.close);
  await site.send("POST", `${ADMIN}/users`, USERS.dev);
  const { token } = await site.send("POST", `${ADMIN}/tokens`, { user: "dev" });
  const first = packDescribed({
    manifest: { ...MANIFEST, version: "1.0.0", peerDependenciesMeta: { react: { optional: true } } },
    files: { ...SCRIPT, "lib/fetch.js": "download(ours);\n" },
  });
  const provenance = provenanceOf(first.manifest, first.tarball);
  await site.send("PUT", "tool", requestWith(first.manifest, first.tarball, provenance), token);
  const second = packDescribed({
    manifest: { ...MANIFEST, version: "1.0.1", bin: { ls: "ls.js" }, exports: "./ls.js", engines: { node: ">=22" } },
    files: { ...SCRIPT, "lib/fetch.js": "download(theirs);\n", "ls.js": "", "binding.gyp": "{}" },
  });
  await site.send("PUT", "-/rookery/v1/bundles/tool/1.0.1", second.tarball);

  const visitor = await Visitor.of(site);
  await visitor.open("bundle/tool/diff");
  await visitor.sees("different publisher", "lost its provenance", "A file that an install script uses is new or has");
  const table = visitor.main.getByRole("region", { name: "Changes to what is installed and run" });
  expect(await table.locator("td:first-child code").allInnerTexts()).toEqual([
    ...["publisher", "provenance", "install", "binding.gyp", "lib/fetch.js"],
    ...["ls", "react", "engines.node", "exports", "ls.js"],
  ]);
  await visitor.follow("lib/fetch.js", table);
  await visitor.sees("download(ours)", "download(theirs)");

  const examiner = await Visitor.of(site, { javaScriptEnabled: true });
  await examiner.open("bundle/tool/diff");
  for (const look of LOOKS) expect(await faultsIn(examiner.page, look)).toEqual([]);
});
