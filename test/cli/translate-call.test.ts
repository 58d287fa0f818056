import { expect, test } from "vitest";
import { translateCall } from "../../cli/usage/translate-call.js";

test.for([
  ["npm run a b --if-present -w ui -- --fix", "run --script --if-present -w ui -- a b --fix"],
  ["npm t -ws", "run --script --workspaces -- test"],
  ["pnpm run -r --workspace-concurrency=2 a --json", "run --script -r --jobs 2 -- a --json"],
  ["pnpm --filter ui --stream build -r", "run --script --filter ui -- build -r"],
  ["pnpm -r exec tsc -b", "exec -r -- tsc -b"],
  ["pnpm install", undefined],
  ["pnpm --version", undefined],
  ["npm build", undefined],
] as const)("%s", ([line, ours]) => {
  const [manager = "", ...words] = line.split(" ");
  expect(translateCall(manager, words)?.words.join(" ")).toBe(ours);
});

test("a folder is taken out of the flags", () => {
  expect(translateCall("pnpm", ["-C", "docs", "dev"])).toEqual({
    folder: "docs",
    words: ["run", "--script", "--", "dev"],
  });
});
