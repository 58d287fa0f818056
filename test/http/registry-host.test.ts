import { expect, test } from "vitest";
import { defaultRegistryUrl, movedToRegistry } from "../../http/registry-host.js";

// These addresses are only compared. No request is made.
const REGISTRY = new URL("http://mirror.test:8/npm/");
const moved = (address: string, rule?: string) => movedToRegistry(new URL(address), REGISTRY, rule)?.href;

test("an address on the default registry moves, unless the rule is never or names another host", () => {
  const address = `${defaultRegistryUrl().href}a/-/a.tgz`;
  const results = [undefined, "never", "old.test"].map((rule) => moved(address, rule));
  expect(results).toEqual([`${REGISTRY.href}a/-/a.tgz`, undefined, undefined]);
});

test.for([
  ["https://old.test/a.tgz", undefined, undefined],
  ["https://old.test/a.tgz?x", "always", "a.tgz?x"],
  ["https://old.test/npm/a.tgz", "old.test", "a.tgz"],
  ["https://old.test/repo/a.tgz", "https://old.test/repo", "a.tgz"],
  ["https://old.test/repository/a.tgz", "https://old.test/repo", undefined],
] as const)("%s under the rule %s moves to %s", ([address, rule, path]) => {
  expect(moved(address, rule)).toBe(path && REGISTRY.href + path);
});
