import { expect, test } from "vitest";
import { currentPlatform, failedCondition } from "../../bundle/platform.js";
import { VersionRange } from "../../bundle/versions/range.js";

const mac = { os: "darwin", cpu: "arm64", libc: undefined, node: "24.0.0-nightly", rookery: "0.1.0" };

test.each([
  [{ os: [], cpu: ["any"] }, undefined],
  [{ os: ["linux", "darwin"], cpu: ["x64"] }, "cpu"],
  [{ os: ["!win32"] }, undefined],
  [{ os: ["!darwin"] }, "os"],
  [{ os: ["!win32", "linux"] }, "os"],
  [{ libc: ["glibc"] }, "libc"],
  [{ node: VersionRange.parse(">=22") }, undefined],
  [{ rookery: VersionRange.parse("[1)") }, "rookery"],
])("%j fails on %s", (condition, part) => expect(failedCondition(condition, mac)).toBe(part));

test.runIf(process.platform === "linux")("tells the C library as Node's own report does", () => {
  const { header } = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  expect(currentPlatform().libc).toBe(header.glibcVersionRuntime ? "glibc" : "musl");
});
