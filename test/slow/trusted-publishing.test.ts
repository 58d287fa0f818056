// Real clients in a CI job. No identity token here calls its repository public, so npm never turns to Sigstore.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { isolated } from "../../bench/harness/peers.js";
import { addTrust, call, PREDICATE, provenanceOf, startIssuer } from "../server/trust/support.js";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { startTestServer } from "../support/server.js";

const publisherOf = async (url: string, id: string) => (await call(url, `GET /${id}`)).json._npmUser;
const BY_A_JOB = { name: expect.stringMatching(/^ci:/) as string };

test("npm publishes from GitHub Actions and GitLab to a private server, and shows a refusal", async () => {
  const [{ url, token }, issuer] = [await startTestServer({ private: true }), await startIssuer()];
  const claims = ["--claim", "repository=acme/widgets", "ref=refs/heads/*"];
  const added = await rookery(["admin", "trust", "add", "@acme", "--issuer", issuer.url, ...claims, "--server", url], {
    env: { ROOKERY_TOKEN: token },
  });
  expect(added.stdout).toContain("publish @acme, with a token for the audience npm:127.0.0.1");
  function publish(version: string, job: NodeJS.ProcessEnv) {
    const cwd = temporaryFolder({ "package.json": { name: "@acme/a", version } });
    const env = { ...isolated(temporaryFolder(), `${url}/`), ...job };
    return promisify(execFile)("npm", ["publish", "--provenance=false"], { cwd, env });
  }
  await publish("1.0.0", issuer.github);
  await publish("1.1.0", { GITLAB_CI: "true", NPM_ID_TOKEN: await issuer.sign() });
  for (const version of ["1.0.0", "1.1.0"])
    expect(await publisherOf(url, `@acme/a/${version}`)).toMatchObject(BY_A_JOB);
  const fork = { GITLAB_CI: "true", NPM_ID_TOKEN: await issuer.sign({ repository: "fork/widgets" }) };
  await expect(publish("1.2.0", fork)).rejects.toThrow('repository is "fork/widgets"');
});

test("rookery publishes members to a private server, says why it is refused, and falls back on a stored token", async () => {
  const [{ url, token }, issuer] = [await startTestServer({ private: true }), await startIssuer()];
  await addTrust(url, "@acme", issuer.url);
  const cwd = temporaryFolder({
    "package.json": { private: true, workspaces: ["a", "b"] },
    "a/package.json": { name: "@acme/a", version: "1.0.0" },
    "b/package.json": { name: "@acme/b", version: "1.0.0", dependencies: { "@acme/a": "workspace:^" } },
    "c/package.json": { name: "@acme/c", version: "1.0.0" },
  });
  const publish = (env: NodeJS.ProcessEnv, ...args: string[]) =>
    rookery(["publish", ...args, "--server", url], { cwd, env });
  const rehearsed = await publish(issuer.github, "-r", "--dry-run");
  expect([rehearsed.status, rehearsed.stderr]).toEqual([0, ""]);
  expect((await publish(issuer.github, "-r")).stdout).toContain("2 published");
  expect(await publisherOf(url, "@acme/b/1.0.0")).toMatchObject(BY_A_JOB);

  const elsewhere = { NPM_ID_TOKEN: await issuer.sign({ aud: "npm:other.example" }) };
  const refused = await publish(elsewhere, "c");
  expect([refused.status, refused.stderr]).toEqual([1, expect.stringContaining("audience is wrong")]);
  const stored = await publish({ ...elsewhere, ROOKERY_TOKEN: token }, "c");
  expect([stored.status, stored.stderr]).toEqual([0, expect.stringContaining("stored credentials were used")]);
});

test("rookery sends a provenance file that fits, and does not pretend to make one", async () => {
  const { url, token } = await startTestServer();
  const manifest = { name: "@acme/a", version: "1.0.0" };
  const tarball = bundleTarball(manifest);
  const bundle = provenanceOf(manifest, tarball);
  const cwd = temporaryFolder({
    "a.tgz": tarball,
    "b.tgz": bundleTarball({ name: "b", version: "1.0.0" }),
    "a.sigstore": `\ufeff${JSON.stringify(bundle, null, 2)}\r\n`,
  });
  const publish = (...args: string[]) =>
    rookery(["publish", ...args, "--server", url], { cwd, env: { ROOKERY_TOKEN: token } });
  expect((await publish("a.tgz", "--provenance")).stderr).toContain("--provenance-file");
  expect((await publish("a.tgz", "b.tgz", "--provenance-file", "a.sigstore")).stderr).toContain("not pkg:npm/b@1.0.0");
  expect((await call(url, "GET /@acme/a")).status).toBe(404);
  expect((await publish("a.tgz", "--provenance-file", "a.sigstore")).status).toBe(0);
  const { json } = await call(url, "GET /-/npm/v1/attestations/@acme/a@1.0.0");
  expect(json.attestations).toEqual([{ predicateType: PREDICATE, bundle }]);
});
