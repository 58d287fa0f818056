import type { Command } from "commander";

/**
 * Every command, in the order of the help. Each is loaded on demand to keep start-up short, and for the same reason
 * a command's file imports heavy modules only inside its action.
 */
export const COMMANDS = new Map<string, () => Promise<(program: Command) => void>>([
  ["pack", async () => (await import("./pack.js")).addPackCommand],
  ["publish", async () => (await import("./publish.js")).addPublishCommand],
  ["inspect", async () => (await import("./inspect.js")).addInspectCommand],
  ["local", async () => (await import("./local.js")).addLocalCommand],
  ["login", async () => (await import("./login.js")).addLoginCommand],
  ["logout", async () => (await import("./logout.js")).addLogoutCommand],
  ["resolve", async () => (await import("./resolve.js")).addResolveCommand],
  ["why", async () => (await import("./why.js")).addWhyCommand],
  ["info", async () => (await import("./info.js")).addInfoCommand],
  ["search", async () => (await import("./search.js")).addSearchCommand],
  ["install", async () => (await import("./install.js")).addInstallCommand],
  ["import", async () => (await import("./import.js")).addImportCommand],
  ["add", async () => (await import("./add.js")).addAddCommand],
  ["remove", async () => (await import("./remove.js")).addRemoveCommand],
  ["update", async () => (await import("./update.js")).addUpdateCommand],
  ["run", async () => (await import("./run.js")).addRunCommand],
  ["test", async () => (await import("./test.js")).addTestCommand],
  ["start", async () => (await import("./start.js")).addStartCommand],
  ["exec", async () => (await import("./exec.js")).addExecCommand],
  ["dlx", async () => (await import("./dlx.js")).addDlxCommand],
  ["init", async () => (await import("./init.js")).addInitCommand],
  ["patch", async () => (await import("./patch.js")).addPatchCommand],
  ["approve", async () => (await import("./approve.js")).addApproveCommand],
  ["dedupe", async () => (await import("./dedupe.js")).addDedupeCommand],
  ["outdated", async () => (await import("./outdated.js")).addOutdatedCommand],
  ["audit", async () => (await import("./audit.js")).addAuditCommand],
  ["list", async () => (await import("./list.js")).addListCommand],
  ["diff", async () => (await import("./diff.js")).addDiffCommand],
  ["licenses", async () => (await import("./licenses.js")).addLicensesCommand],
  ["sbom", async () => (await import("./sbom.js")).addSbomCommand],
  ["export", async () => (await import("./export.js")).addExportCommand],
  ["deploy", async () => (await import("./deploy.js")).addDeployCommand],
  ["fetch", async () => (await import("./fetch.js")).addFetchCommand],
  ["version", async () => (await import("./version.js")).addVersionCommand],
  ["build", async () => (await import("./build.js")).addBuildCommand],
  ["store", async () => (await import("./store.js")).addStoreCommand],
  ["config", async () => (await import("./config.js")).addConfigCommand],
  ["serve", async () => (await import("./serve.js")).addServeCommand],
  ["admin", async () => (await import("./admin.js")).addAdminCommand],
]);

/** For the help, the suggestions after a mistyped name, and the generated reference. */
export async function addAllCommands(program: Command): Promise<void> {
  for (const addCommand of await Promise.all([...COMMANDS.values()].map((load) => load()))) addCommand(program);
}
