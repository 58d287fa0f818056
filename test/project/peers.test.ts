import { readFileSync } from "node:fs";
import { satisfies } from "semver";
import { expect, test } from "vitest";

// npm refuses to install Rookery beside a release that the range leaves out, although the peer is optional.
test.each(["3.0.0", "3.521.0", "3.9999.0", "4.0.0"])("Rookery installs beside the AWS SDK %s", (version) => {
  const { peerDependencies } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  expect(satisfies(version, peerDependencies["@aws-sdk/client-s3"])).toBe(true);
});
