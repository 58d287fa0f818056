import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { commandFor, writeShims } from "../../../repository/layout/commands.js";
import { temporaryFolder } from "../../support/bundles.js";

test.each([
  ["tool", "#!/bin/sh -e\n", ["sh", "-e"]],
  ["tool", "#!/usr/bin/env -S python3 -u\n", ["python3", "-u"]],
  ["tool", "#!/usr/bin/env node\r\n", [process.execPath]],
  ["tool.cmd", "@echo off\r\n", []],
])("on Windows, %s with %j is started by %j", (name, text, program) => {
  const file = join(temporaryFolder({ [name]: text }), name);
  expect(commandFor(file, "win32")).toEqual([...program, file]);
});

test("on Windows, a command gets a shim for each shell, and the batch file leaves out the user's folder", () => {
  const home = join(temporaryFolder(), "José");
  writeShims(join(home, "shims"), new Map([["why?", ["sh", join(home, "100%/cli")]]]), "win32");
  expect(readdirSync(join(home, "shims")).sort()).toEqual(["why\uf03f", "why\uf03f.cmd"]);
  expect(readFileSync(join(home, "shims/why\uf03f.cmd"), "utf8")).toBe('@"sh" "%~dp0..\\100%%\\cli" %*\r\n');
});
