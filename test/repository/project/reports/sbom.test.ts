import { createHash } from "node:crypto";
import { expect, onTestFinished, test, vi } from "vitest";
import { openRepository, type Sbom } from "../../../../repository/index.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { saying, workspaceWith } from "../support.js";
import { expectValidSbom, PATCH, withEmptyHome } from "./support.js";

const BUNDLES = {
  "api@1.0.0": { license: "(MIT OR ISC)" },
  "api@2.0.0": { license: "SEE LICENSE IN EULA" },
  "@acme/plugin@1.0.0": { license: "MIT", peerDependencies: { api: "*" } },
  "native-aix@1.0.0": { os: ["aix"], license: "ISC" },
  "remote@1.0.0": {},
  "tester@1.0.0": {
    dependencies: { inner: "1" },
    bundleDependencies: ["inner"],
    content: { "node_modules/inner/package.json": { name: "inner", version: "1.1.0" } },
  },
};
const member = (name: string, api: string) => ({ name, version: "1.0.0", dependencies: { api, "@acme/plugin": "1" } });
const componentIn = ({ components }: Sbom, ref: string) => components.find((each) => each["bom-ref"] === ref);
const needsIn = ({ dependencies }: Sbom, id: string) => dependencies.find(({ ref }) => ref === id)?.dependsOn;

test("a workspace gives a valid document, and the same one on any machine", async () => {
  const project = await workspaceWith(BUNDLES);
  const { repository, registry } = project;
  const path = "/remote/-/remote-1.0.0.tgz";
  registry.routes[`${path}?token=secret`] = (response) => response.end(registry.tarballs["remote@1.0.0"]);
  project.write({
    "package.json": {
      name: "top",
      private: true,
      workspaces: ["p/*"],
      dependencies: { remote: `${registry.url.replace("//", "//user:secret@")}${path}?token=secret` },
      optionalDependencies: { "native-aix": "1" },
      devDependencies: { tester: "1" },
      rookery: { patches: { "api@1.0.0": "my patches/api.patch" } },
    },
    "my patches/api.patch": PATCH,
    "p/a/package.json": member("a", "1"),
    "p/b/package.json": member("b", "2"),
    "p/c/package.json": {},
  });
  await repository.install();
  const document = await repository.sbom();
  const text = JSON.stringify(document);
  await expectValidSbom(text);
  expect(text).not.toMatch(/secret|timestamp/);
  expect(JSON.stringify(await (await withEmptyHome(project)).sbom())).toBe(text);

  const content = createHash("sha512")
    .update(registry.tarballs["@acme/plugin@1.0.0"] ?? "")
    .digest("hex");
  expect(document.components.filter(({ name }) => name === "@acme/plugin")).toMatchObject([
    {
      purl: "pkg:npm/%40acme/plugin@1.0.0",
      scope: "required",
      hashes: [{ alg: "SHA-512", content }],
      licenses: [{ license: { id: "MIT" } }],
    },
  ]);
  expect(componentIn(document, "api@1.0.0")).toMatchObject({
    licenses: [{ expression: "MIT OR ISC" }],
    pedigree: { ancestors: [{ purl: "pkg:npm/api@1.0.0" }], patches: [{ diff: { url: "my%20patches/api.patch" } }] },
  });
  expect(componentIn(document, "api@2.0.0")?.licenses).toMatchObject([{ license: { name: "SEE LICENSE IN EULA" } }]);
  expect(componentIn(document, "remote@1.0.0")?.externalReferences).toMatchObject([{ url: registry.url + path }]);
  expect(componentIn(document, "native-aix@1.0.0")?.scope).toBe("optional");
  expect(componentIn(document, "tester@1.0.0|inner@1.1.0")?.scope).toBe("excluded");
  expect(needsIn(document, "@acme/plugin@1.0.0")).toEqual(["api@1.0.0", "api@2.0.0"]);
  expect(needsIn(document, "top@0.0.0")).toEqual(expect.arrayContaining(["a@1.0.0", "b@1.0.0", "tester@1.0.0"]));

  const one = await repository.sbom({ filter: "a" });
  expect(one.metadata.component).toMatchObject({ type: "application", purl: "pkg:npm/a@1.0.0" });
  expect(one.components.map((each) => each["bom-ref"])).toEqual(["@acme/plugin@1.0.0", "api@1.0.0"]);
  expect(one.serialNumber).not.toBe(document.serialNumber);
  const several = await repository.sbom({ filter: ["a", "b"] });
  await expectValidSbom(JSON.stringify(several));
  expect(needsIn(several, "top@0.0.0")).toEqual(["a@1.0.0", "b@1.0.0"]);
});

test.for([
  ["https://user:secret@git.example.test/a b.git", "git+https://git.example.test/a%20b.git"],
  ["git@git.example.test:team/a.git", "git+ssh://git.example.test/team/a.git"],
])("a commit of %s is described offline, with a warning", async ([git, address]) => {
  const commit = "a".repeat(40);
  const nodes = {
    "root@0.0.0": { id: "root@0.0.0", dependencies: { a: "a@1.0.0" } },
    "a@1.0.0": { id: "a@1.0.0", git, commit, dependencies: {} },
  };
  const cwd = temporaryFolder({
    "package.json": {},
    "rookery.lock": { lockVersion: 2, node: "20.19.0", specs: {}, root: "root@0.0.0", nodes },
  });
  const onWarning = vi.fn();
  const repository = await openRepository({ cwd, home: temporaryFolder(), storages: [], offline: true, onWarning });
  onTestFinished(() => repository.close());
  const document = await repository.sbom();
  await expectValidSbom(JSON.stringify(document));
  const [{ purl, ...rest } = { purl: "" }] = document.components;
  expect(new URL(String(purl)).searchParams.get("vcs_url")).toBe(`${address}@${commit}`);
  expect(rest).toMatchObject({
    externalReferences: [{ url: `${address}#${commit}` }],
    properties: [{ name: "rookery:unread" }],
  });
  expect(onWarning).toHaveBeenCalledWith(saying("a@1.0.0 are unknown"));
});
