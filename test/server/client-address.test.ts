import { expect, test, vi } from "vitest";
import { LoginThrottle } from "../../server/accounts/throttle.js";
import { networkOf } from "../../server/client-address.js";
import { openState } from "../../server/state.js";
import { temporaryFolder } from "../support/bundles.js";
import { startTestServer } from "../support/server.js";

const ADDRESSES = {
  "192.0.2.1:50123": "192.0.2.1",
  "[2001:DB8:0::1]:443": "2001:db8::1",
  "[2001:db8::1]": "2001:db8::1",
  "2001:db8::1:50123": "2001:db8::1",
  "fe80::1%eth0": "fe80::1",
  "::FFFF:192.0.2.1": "192.0.2.1",
  "[::ffff:c000:201]:80": "192.0.2.1",
  "198.51.100.1, 192.0.2.1:1, 10.0.0.1:2,[::1]:3": "192.0.2.1",
  "192.0.2.1, unknown, 10.0.0.1:2": "10.0.0.1",
  "192.0.2.1:port": "127.0.0.1",
  "": "127.0.0.1",
};

test("the log has one spelling of the nearest address that is not a trusted proxy's", async () => {
  const lines: string[] = [];
  const log = { write: (line: string) => lines.push(line) };
  const { url } = await startTestServer({ trustProxy: ["loopback", "10.0.0.0/8"], log });
  for (const hops of Object.keys(ADDRESSES)) await fetch(`${url}/-/ping`, { headers: { "x-forwarded-for": hops } });
  const logged = () => lines.flatMap((line) => JSON.parse(line).address ?? []);
  await vi.waitFor(() => expect(logged()).toEqual(Object.values(ADDRESSES)));
});

test.each([
  ["192.0.2.1:N", "192.0.2.2:1"],
  ["[2001:db8::N]:443", "2001:db8:0:1::1"],
  ["junk-N", "192.0.2.1"],
])("waiting logins from %s count as from one address, unlike %s", async (pattern, other) => {
  const { url } = await startTestServer({ trustProxy: "loopback" });
  const begin = async (hop: string) =>
    (await fetch(`${url}/-/v1/login`, { method: "POST", body: "{}", headers: { "x-forwarded-for": hop } })).status;
  for (let count = 1; count <= 20; count++) await begin(pattern.replace("N", String(count)));
  expect([await begin(pattern.replace("N", "21")), await begin(other)]).toEqual([429, 200]);
});

test("wrong passwords are counted for a whole /64", async () => {
  const state = await openState({ data: temporaryFolder() });
  const throttle = new LoginThrottle(state.database);
  const guess = (address: string) => throttle.attempt(`user of ${address}`, address, () => Promise.resolve(false));
  for (let count = 1; count <= 50; count++) await guess(`2001:db8::${count}`);
  await expect(guess("2001:db8::a:b:c:d")).rejects.toMatchObject({ code: "TOO_MANY_REQUESTS" });
  expect(await guess("2001:db8:0:1::1")).toBe(false);
  await state.close();
});

test("a network is the first four groups, wherever the zeros are left out", () => {
  expect(["::1", "1::5:6:7:8:9", "1:2:3:4:5::"].map(networkOf)).toEqual([
    "0:0:0:0::/64",
    "1:0:0:5::/64",
    "1:2:3:4::/64",
  ]);
});
