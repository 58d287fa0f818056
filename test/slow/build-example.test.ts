import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

const EXAMPLE = fileURLToPath(new URL("../../examples/build/run.js", import.meta.url));

test("the example compiles a project with the real TypeScript, and after an edit only the edited file", () => {
  const output = execFileSync(process.execPath, [EXAMPLE], { encoding: "utf8", stdio: "pipe" });
  const [, first, second, third] = output.split(/^# .*$/m);

  expect(first).toContain("4 ran, 0 up to date");
  expect(first).toContain("Hello, rook and jackdaw!");
  expect(second).toContain("0 ran, 4 up to date");
  expect(third).toContain("1 ran, 3 up to date");
  expect(third).toMatch(/^ran acme\.typescript.*#compile\b.*src\/greeting\.ts/m);
  expect(third).toContain("Good morning, rook and jackdaw!");
});
