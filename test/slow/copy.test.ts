// `rookery copy`, through the real command.
import { once } from "node:events";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { startForeignRegistry } from "../repository/copying/support.js";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";
import { REAL_WORKSPACE } from "../support/locked-tarballs.js";
import { serveLockedVersions } from "../support/real-workspace.js";
import { startTestServer } from "../support/server.js";

test("a real lock crosses a folder to a server with no upstream, and installs from there", async () => {
  const [registry, server, cwd] = [await serveLockedVersions(), await startTestServer(), temporaryFolder()];
  cpSync(REAL_WORKSPACE, cwd, { recursive: true });
  async function run(line: string, env = {}): Promise<string> {
    const { status, stdout, stderr } = await rookery(line.split(" "), { cwd, env });
    expect(status, stderr).toBe(0);
    return stdout;
  }
  await run(`install --lockfile-only --server ${registry.url}`);
  const packed = JSON.parse(await run(`copy --lock rookery.lock --prod --from ${registry.url} --to carried --json`));
  registry.stop();

  const env = { ROOKERY_TO_TOKEN: server.token };
  expect(await run(`copy --from carried --to ${server.url}`, env)).toContain(`Copied ${packed.copied.length} versions`);
  await run(`install --frozen --prod --ignore-scripts --server ${server.url}`);
  expect(existsSync(join(cwd, "apps/site/node_modules/next/dist/bin/next"))).toBe(true);
});

test("a killed copy leaves no half version, and the next clears up after it", async () => {
  const manifest = { name: "a", version: "1.0.0" };
  const [registry, cwd] = [await startForeignRegistry([{ manifest }]), temporaryFolder()];
  const whole = registry.routes["/files/a.tgz"]!;
  registry.routes["/files/a.tgz"] = (response) => response.write(bundleTarball(manifest).subarray(0, 20));
  const drafts = () => readdirSync(join(cwd, "out")).filter((entry) => entry.startsWith("."));
  const args = ["copy", "a", "absent", "--from", registry.url, "--to", "out"];

  const child = await startRookery(args, { cwd });
  await vi.waitFor(() => expect(registry.requests.at(-1)?.path === "/files/a.tgz" && drafts()).toHaveLength(2), 30_000);
  child.kill("SIGKILL");
  await once(child, "close");
  expect((await rookery(["copy", "--from", "out", "--to", "next"], { cwd })).stdout).toContain("Copied 0 versions");

  registry.routes["/files/a.tgz"] = whole;
  const { status, stdout, stderr } = await rookery(args, { cwd });
  expect(stdout).toMatch(/^\+ a@1\.0\.0\nCopied 1 version \(\d+ B\) to the folder .*out; 1 failed\n$/);
  expect([status, stderr]).toEqual([1, expect.stringContaining("error BUNDLE_NOT_FOUND: absent: ")]);
  expect(drafts()).toEqual([]);
});
