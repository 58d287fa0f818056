import fc from "fast-check";
import { expect, it, onTestFinished, vi } from "vitest";
import { UncheckedAnswer } from "../../storage/answer/consultation.js";
import { type Bundles, registryWith } from "../repository/project/support.js";
import { settings, universes } from "../resolver/random-universes.js";
import { temporaryFolder } from "../support/bundles.js";
import { openIn } from "../support/repository.js";
import { startTestServer } from "../support/server.js";

const KINDS = ["dependency", "dependency", "dependency", "optional", "peer", "cappedPeer", "optionalPeer", "public"];

it("resolves through the server's answer as a search does", async () => {
  const upstream = await registryWith({});
  const { url } = await startTestServer({ upstream: upstream.url });
  const checks = vi.spyOn(UncheckedAnswer.prototype, "isBorneOutBy");
  onTestFinished(() => checks.mockRestore());
  const home = temporaryFolder();
  let runs = 0;

  const property = fc.asyncProperty(universes(KINDS), fc.boolean(), async (universe, hasMember) => {
    // One server has every universe, each under names of its own.
    const prefix = `u${++runs}`;
    const text = JSON.stringify(universe).replace(/"([a-e])(@\d)?":/g, (_, name: string, major?: string) =>
      major ? `"${prefix}${name}${major}.0.0":` : `"${prefix}${name}":`,
    );
    const { root, bundles, prefer } = JSON.parse(text) as { root: object; bundles: Bundles; prefer: "shared" };
    upstream.publish(bundles);
    const cwd = temporaryFolder({
      "package.json": JSON.stringify({ ...root, ...(hasMember && { workspaces: ["member"] }) }),
      "member/package.json": JSON.stringify({
        name: "member",
        dependencies: bundles[`${prefix}a@1.0.0`]?.dependencies,
      }),
    });
    const [checked, searched] = await Promise.all(
      [true, false].map(async (isRookery) => {
        const repository = await openIn(cwd, [{ type: "server", url, isRookery }], home);
        return repository.resolveProject({ prefer }).then((resolution) => resolution.toJSON(), String);
      }),
    );
    expect(checked).toEqual(searched);
  });
  await fc.assert(property, { ...settings, numRuns: settings.numRuns / 4, endOnFailure: true });
  expect(checks.mock.results.filter(({ value }) => value === true).length).toBeGreaterThan(runs / 5);
});
