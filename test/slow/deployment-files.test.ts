// No container is started: this asks the tools that read these files, and checks the settings that they name.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readSettings } from "../../server/settings/settings.js";
import { environmentSource } from "../../server/settings/sources.js";
import { SETTING_KEYS, variableOf } from "../../server/settings/table.js";
import { temporaryFolder } from "../support/bundles.js";
import { condaPrefix } from "../support/conda.js";

const at = (path: string) => join(import.meta.dirname, "../..", path);
const SECRETS = { ROOKERY_ADMIN_TOKEN: "the-token", POSTGRES_PASSWORD: "a password", S3_SECRET: "a secret" };

function compose(secrets: object): string {
  const program = join(condaPrefix("docker-compose", 5), "bin/docker-compose");
  const words = ["--env-file", "/dev/null", "--file", at("deploy/compose.yaml"), "config", "--format", "json"];
  return execFileSync(program, words, {
    env: { HOME: temporaryFolder(), ...secrets },
    encoding: "utf8",
    stdio: "pipe",
  });
}

test("the compose file needs its secrets, and sets up the image for PostgreSQL and S3", () => {
  expect(() => compose({ ...SECRETS, S3_SECRET: "" })).toThrow("S3_SECRET");
  const ofImage = /^ENV (.*)$/m.exec(readFileSync(at("Dockerfile"), "utf8"))?.[1] ?? "";
  const env = {
    ...Object.fromEntries(ofImage.split(" ").map((pair) => pair.split("="))),
    ...JSON.parse(compose(SECRETS)).services.rookery.environment,
  };
  const ours = Object.keys(env).filter((name) => name.startsWith("ROOKERY_"));
  expect(SETTING_KEYS.map(variableOf)).toEqual(expect.arrayContaining(ours));
  expect(readSettings([environmentSource(env)])).toMatchObject({
    host: "0.0.0.0",
    data: undefined,
    database: "postgres://rookery@postgres/rookery",
    s3Endpoint: "http://s3:8333/",
    adminToken: "the-token",
  });
});

test.skipIf(spawnSync("systemd-analyze", ["--version"]).error)("systemd has no complaint about the unit", () => {
  const { status, stderr } = spawnSync("systemd-analyze", ["verify", at("deploy/rookery.service")], {
    encoding: "utf8",
  });
  expect([status, stderr.split("\n").filter((line) => line.includes("rookery"))]).toEqual([0, []]);
});
