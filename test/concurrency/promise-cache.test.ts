import { expect, test } from "vitest";
import { PromiseCache } from "../../concurrency/promise-cache.js";

const newCache = () => new PromiseCache<string>({ maxBytes: 100_000, bytesOf: (text) => text.length });

test("a value counts with its size once it is loaded", async () => {
  const cache = newCache();
  const sizes = { first: 40_000, second: 40_000, third: 40_000, huge: 100_001 };
  for (const [key, size] of Object.entries(sizes)) {
    expect(await cache.get(key, () => Promise.resolve("x".repeat(size)))).toHaveLength(size);
  }
  expect(Object.keys(sizes).filter((key) => cache.peek(key))).toEqual(["second", "third"]);
});

test("a load that was dropped on its way neither comes back nor removes its successor", async () => {
  const cache = newCache();
  const dropped = [
    cache.get("a", () => Promise.resolve("old")),
    cache.get("b", () => Promise.reject(new Error("down"))),
  ];
  cache.clear();
  await Promise.allSettled([...dropped, cache.get("b", () => Promise.resolve("new"))]);
  expect([cache.peek("a"), cache.peek("b")]).toEqual([undefined, { value: "new" }]);
});
