import { expect, test } from "vitest";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { packument, startRegistry } from "../support/registry.js";

test("config names each origin and shows no secret", async () => {
  const cwd = temporaryFolder({ ".npmrc": "https-proxy=http://me:secret@127.0.0.1:0" });
  const flags = ["--server", "http://127.0.0.1:0", "--offline", "-U", "overrides.p>a=1"];
  const { stdout } = await rookery(["config", ...flags], { cwd, env: { ROOKERY_TOKEN: "secret" } });
  expect(stdout.replace(/ +#/g, " #").split("\n")).toEqual(
    expect.arrayContaining([
      "storages = [:params, :local, :server] # default",
      "server.url = http://127.0.0.1:0/ # options",
      "server.offline = true # options",
      "server.token = *** # ROOKERY_TOKEN",
      "overrides.p>a = 1 # parameters",
      expect.stringMatching(/^network.httpsProxy = http:\/\/\*\*\*@127.0.0.1:0 # .*npmrc$/),
    ]),
  );
  expect(stdout).not.toContain("secret");
});

test("info and search keep a publisher's text on its line", async () => {
  const manifest = {
    name: "lint",
    version: "1.0.0",
    description: "Finds\nstorage: fake",
    peerDependencies: { api: "^1" },
  };
  const cwd = temporaryFolder({ "lint.tgz": bundleTarball(manifest) });
  const flags = ["-U", "storages=[:params]", "-U", "params.bundles=*.tgz"];
  const [info, search] = await Promise.all(
    ["info", "search"].map((name) => rookery([name, "lint", ...flags], { cwd })),
  );
  expect(info?.stdout).toMatch(
    /^lint@1.0.0\ndescription: Finds storage: fake\nstorage: params\n.* {2}api \^1 \(public\)\n$/s,
  );
  expect(search?.stdout).toBe("lint@1.0.0 (params) Finds storage: fake\n");
});

test("a scoped registry in .npmrc answers for its scope, with its own token", async () => {
  const scoped = await startRegistry({ "/@acme%2Flint": packument({ "1.0.0": {} }) });
  const npmrc = `@acme:registry=${scoped.url}\n${scoped.url.replace("http:", "")}/:_authToken=\${ACME}`;
  const surroundings = { cwd: temporaryFolder({ ".npmrc": npmrc }), env: { ACME: "acme", ROOKERY_TOKEN: "ours" } };
  const { stdout } = await rookery(["info", "@acme/lint", "--json"], surroundings);
  expect(JSON.parse(stdout)).toMatchObject({ id: "@acme/lint@1.0.0", storage: "server" });
  expect(new Set(scoped.requests.map(({ headers }) => headers.authorization))).toEqual(new Set(["Bearer acme"]));
});
