// What must hold of rules and retention, whichever database keeps them.
import { expect, test } from "vitest";
import type { ServerOptions } from "../../../server/index.js";
import type { RetentionReport } from "../../../server/rules/retention.js";
import { bundleTarball, type Files } from "../../support/bundles.js";
import {
  publishRequest,
  put,
  readPackument,
  startTestServer,
  type TestManifest,
  type TestServer,
} from "../../support/server.js";
import { ADMIN, send } from "../../support/shared-catalog.js";

export async function administer<Answer>(
  { url }: TestServer,
  method: string,
  path: string,
  body?: object,
): Promise<Answer> {
  const response = await send(url, `${method} ${ADMIN}/${path}`, body);
  if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
  return (await response.json()) as Answer;
}

export function addRule(server: TestServer, target: string, rule: string, terms: object = {}): Promise<unknown> {
  return administer(server, "PUT", `rules/${encodeURIComponent(target)}/${rule}`, terms);
}

export async function tryPublish({ url }: TestServer, manifest: TestManifest, files?: Files, token?: string) {
  const response = await put(url, manifest.name, publishRequest(manifest, bundleTarball(manifest, files)), token);
  const { error = "" } = (await response.json()) as { error?: string };
  return { status: response.status, faults: error.split("\n  ").slice(1), notice: response.headers.get("npm-notice") };
}

export function runRetention(server: TestServer, terms: object = {}): Promise<RetentionReport> {
  return administer(server, "POST", "retention-runs", terms);
}

export function testRules(newPlace: () => Promise<Partial<ServerOptions>> | Partial<ServerOptions>): void {
  test("a rule holds at once on another server, the nearest one decides, and a warning is audited", async () => {
    const place = await newPlace();
    const [one, other] = [await startTestServer(place), await startTestServer(place)];
    const scripted = (name: string) => ({ name, version: "1.0.0", scripts: { install: "make" } });
    await other.publish(scripted("early"));
    await addRule(one, "*", "no-install-scripts");
    await addRule(one, "@acme/*", "no-install-scripts", { mode: "warn" });

    const fault = "package.json has the script install";
    expect(await tryPublish(other, scripted("a"))).toMatchObject({
      status: 422,
      faults: [`no-install-scripts (for *): ${fault}`],
    });
    expect(await tryPublish(other, scripted("early"))).toMatchObject({ status: 200 });
    const warning = `no-install-scripts (for @acme): ${fault}`;
    expect(await tryPublish(other, scripted("@acme/a"))).toMatchObject({ status: 201, notice: `Warning: ${warning}` });
    await administer(one, "DELETE", "rules/*/no-install-scripts");
    expect(await tryPublish(other, scripted("a"))).toMatchObject({ status: 201, notice: null });

    expect(await administer(other, "GET", "rules")).toEqual({
      rules: [{ target: "@acme", rule: "no-install-scripts", mode: "warn", allow: [] }],
    });
    const { entries } = await administer<{ entries: { action: string }[] }>(one, "GET", "audit");
    expect(entries.filter(({ action }) => action.startsWith("rule."))).toMatchObject([
      { action: "rule.remove", subject: "*" },
      { action: "rule.warn", subject: "@acme/a@1.0.0", detail: { warnings: [warning] } },
      { action: "rule.add", subject: "@acme" },
      { action: "rule.add", subject: "*" },
    ]);
  });

  test("retention takes the oldest, but nothing that is tagged or that a bundle which stays needs", async () => {
    const server = await startTestServer(await newPlace());
    const rc = (number: number) => `1.0.0-rc.${number}`;
    for (let number = 1; number <= 10; number++) {
      const manifest = {
        name: "@acme/lib",
        version: rc(number),
        rookery: { dependencies: { "@acme/lib-core": "[this]" } },
      };
      await server.publish(manifest, {}, number === 2 ? "beta" : "next");
      const peerDependencies = { "@acme/lib": rc(number) };
      await server.publish({ name: "@acme/lib-core", version: rc(number), peerDependencies }, {}, "next");
    }
    await server.publish({ name: "alias", version: "1.0.0", dependencies: { x: `npm:@acme/lib@${rc(3)}` } });
    await server.publish({ name: "peer", version: "1.0.0", peerDependencies: { "@acme/lib-core": rc(4) } });
    const url = `${server.url}/@acme/lib/-/lib-${rc(5)}.tgz`;
    await server.publish({ name: "url", version: "1.0.0", optionalDependencies: { x: url } });
    await server.publish({ name: "dev", version: "1.0.0", devDependencies: { "@acme/lib": rc(6) } });
    await administer(server, "PUT", "retention/@acme", { prereleases: 3 });

    const versionsOf = async (name: string) => Object.keys((await readPackument(server.url, name)).versions);
    const forecast = await runRetention(server, { dryRun: true });
    const gone = ["@acme/lib-core", "@acme/lib"].flatMap((name) => [6, 7].map((number) => `${name}@${rc(number)}`));
    expect(forecast.removed.toSorted()).toEqual(gone);
    expect(forecast.spared).toEqual(
      expect.arrayContaining([
        { id: `@acme/lib@${rc(2)}`, reason: "tagged beta" },
        { id: `@acme/lib@${rc(3)}`, reason: "needed by alias@1.0.0" },
        { id: `@acme/lib-core@${rc(3)}`, reason: `needed by @acme/lib@${rc(3)}` },
      ]),
    );
    expect([await versionsOf("@acme/lib"), await versionsOf("@acme/lib-core")]).toMatchObject([
      { length: 10 },
      { length: 10 },
    ]);

    expect(await runRetention(server)).toEqual({ ...forecast, dryRun: false });
    // The first is `latest`, for want of another.
    for (const name of ["@acme/lib", "@acme/lib-core"])
      expect(await versionsOf(name)).toEqual([1, 2, 3, 4, 5, 8, 9, 10].map(rc));
    expect(await administer(server, "GET", `audit?subject=${gone[0]}&limit=1`)).toMatchObject({
      entries: [{ action: "unpublish", user: "admin", detail: { by: "retention" } }],
    });
    expect((await runRetention(server)).removed).toEqual([]);
  });
}
