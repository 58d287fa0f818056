import { expect, test } from "vitest";
import { startTestServer } from "../../support/server.js";
import { ADMIN, statusOf } from "../../support/shared-catalog.js";
import { type Addressed, administer, audit } from "./support.js";

const UNAUDITED = { code: "SERVER_UNAVAILABLE" };

function advise(server: Addressed, spec: string, severity = "low", title = "Ours"): Promise<{ id: number }> {
  return administer(server, "POST advisories", { spec, severity, title });
}

test("they are merged with the upstream's, and only a grave one stands in while that is down", async () => {
  const upstream = await startTestServer();
  await upstream.publish({ name: "pad", version: "1.1.0" });
  await advise(upstream, "pad", "low", "Theirs");
  const server = await startTestServer({ upstream: upstream.url });
  const { id } = await advise(server, "pad@>1.0.0");
  const ours = { id, title: "Ours", vulnerable_versions: ">1.0.0" };
  expect(await audit(server, { pad: ["1.0.0", "1.1.0"] })).toMatchObject({ pad: [ours, { title: "Theirs" }] });
  expect(await audit(server, { pad: ["1.0.0"] })).toMatchObject({ pad: [{ title: "Theirs" }] });

  await upstream.close();
  expect(await audit(server, { pad: ["1.1.0"] })).toMatchObject(UNAUDITED);
  await advise(server, "pad@>1.0.0", "critical");
  expect(await audit(server, { pad: ["1.1.0"] })).toMatchObject({ pad: [{ ...ours, severity: "critical" }] });
});

test("a server with no upstream reports its own, but none on a name that is hidden from the caller", async () => {
  const server = await startTestServer();
  await server.publish({ name: "secret", version: "1.0.0" });
  await statusOf(server.url, "POST /-/package/secret/access", { access: "restricted" });
  for (const spec of ["secret", "@evil/*"]) await advise(server, spec);
  expect(await audit(server, { secret: ["1.0.0"] })).toEqual(await audit(server, { absent: ["1.0.0"] }));
  const both = { "@evil/a": ["1.0.0-beta"], secret: ["1.0.0"] };
  expect(Object.keys((await audit(server, both)) as object)).toEqual(["@evil/a"]);
  await administer(server, "DELETE advisories/@evil%2f*");
  expect(await audit(server, both)).toMatchObject(UNAUDITED);
  const valid = { spec: "a", severity: "low", title: "x" };
  for (const slip of [{ severity: "medium" }, { url: "javascript:1" }, { title: "" }])
    expect(await statusOf(server.url, `POST ${ADMIN}/advisories`, { ...valid, ...slip })).toBe(400);
});
