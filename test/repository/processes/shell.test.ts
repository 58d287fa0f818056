import { expect, test } from "vitest";
import { commandInvocation, scriptInvocation } from "../../../repository/processes/shell.js";
import { temporaryFolder } from "../../support/bundles.js";

const windows = () =>
  ({
    cwd: temporaryFolder(),
    env: { Path: temporaryFolder({ "tool.cmd": "", "app.exe": "" }) },
    platform: "win32",
  }) as const;

test.for([
  ["plain", "plain"],
  ["", '^"^"'],
  ["a b\\", '^"a^ b\\\\^"'],
  ['c:\\x "y\\"', '^"c:\\x^ \\^"y\\\\\\^"^"'],
  ["%PATH%&x", "^%PATH^%^&x"],
] as const)("cmd.exe is given %j as text", ([word, escaped]) => {
  expect(scriptInvocation("app", [word], windows()).args).toEqual(["/d", "/s", "/c", `"app ${escaped}"`]);
});

test("on Windows only a batch file needs a shell, and its arguments are escaped twice", () => {
  expect(commandInvocation("app", ["a&b"], windows())).toEqual({ program: "app", args: ["a&b"] });
  expect(commandInvocation("tool", ["a&b"], windows()).args.at(-1)).toBe('"tool a^^^&b"');
});
