// Publishes TypeScript and a bundle of tasks to the local storage of a temporary home, and builds a project with them.
// Usage: node examples/build/run.js
import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const checkout = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "rookery-build-"));
const project = join(scratch, "project");
const env = { ...process.env, ROOKERY_HOME: join(scratch, "home") };

try {
  cpSync(join(checkout, "examples/build/project"), project, { recursive: true });
  writeFileSync(join(project, "rookery.config.json"), JSON.stringify({ storages: [{ type: "local" }] }));
  const bundles = ["node_modules/typescript", "examples/build/tasks"];
  rookery(
    ["publish", "--local", ...bundles.map((path) => join(checkout, path))],
    `publish --local ${bundles.join(" ")}`,
  );
  rookery(["install"]);

  console.log("\n# The first build runs every task.");
  rookery(["build", "--explain"]);
  node(["out/main.js"]);

  console.log("\n# The second has nothing to do.");
  rookery(["build", "--explain"]);

  console.log("\n# After an edit to src/greeting.ts, only that file is compiled.");
  const greeting = join(project, "src/greeting.ts");
  writeFileSync(greeting, readFileSync(greeting, "utf8").replace("Hello", "Good morning"));
  rookery(["build", "--explain"]);
  node(["out/main.js"]);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

function rookery(args, shown = args.join(" ")) {
  node([join(checkout, "dist/cli/main.js"), ...args], `rookery ${shown}`);
}

function node(args, shown = `node ${args.join(" ")}`) {
  console.log(`$ ${shown}`);
  execFileSync(process.execPath, args, { cwd: project, env, stdio: "inherit" });
}
