import type { Command } from "commander";

type CommandLoader = () => Promise<(program: Command) => void>;

/**
 * Every command, under its heading in the help. Each is loaded on demand to keep start-up short, and for the same reason
 * a command's file imports heavy modules only inside its action.
 */
export const COMMAND_GROUPS: Readonly<Record<string, Readonly<Record<string, CommandLoader>>>> = {
  "Install dependencies, and change them": {
    init: async () => (await import("./init.js")).addInitCommand,
    install: async () => (await import("./install.js")).addInstallCommand,
    add: async () => (await import("./add.js")).addAddCommand,
    remove: async () => (await import("./remove.js")).addRemoveCommand,
    update: async () => (await import("./update.js")).addUpdateCommand,
    dedupe: async () => (await import("./dedupe.js")).addDedupeCommand,
    patch: async () => (await import("./patch.js")).addPatchCommand,
    approve: async () => (await import("./approve.js")).addApproveCommand,
    import: async () => (await import("./import.js")).addImportCommand,
  },
  "Run scripts, commands and builds": {
    run: async () => (await import("./run.js")).addRunCommand,
    test: async () => (await import("./test.js")).addTestCommand,
    start: async () => (await import("./start.js")).addStartCommand,
    exec: async () => (await import("./exec.js")).addExecCommand,
    dlx: async () => (await import("./dlx.js")).addDlxCommand,
    build: async () => (await import("./build.js")).addBuildCommand,
    worker: async () => (await import("./worker.js")).addWorkerCommand,
  },
  "Know what is locked": {
    list: async () => (await import("./list.js")).addListCommand,
    why: async () => (await import("./why.js")).addWhyCommand,
    outdated: async () => (await import("./outdated.js")).addOutdatedCommand,
    audit: async () => (await import("./audit.js")).addAuditCommand,
    diff: async () => (await import("./diff.js")).addDiffCommand,
    licenses: async () => (await import("./licenses.js")).addLicensesCommand,
    sbom: async () => (await import("./sbom.js")).addSbomCommand,
    resolve: async () => (await import("./resolve.js")).addResolveCommand,
  },
  "Look at bundles": {
    search: async () => (await import("./search.js")).addSearchCommand,
    info: async () => (await import("./info.js")).addInfoCommand,
    inspect: async () => (await import("./inspect.js")).addInspectCommand,
  },
  Release: {
    version: async () => (await import("./version.js")).addVersionCommand,
    pack: async () => (await import("./pack.js")).addPackCommand,
    publish: async () => (await import("./publish.js")).addPublishCommand,
    "dist-tag": async () => (await import("./dist-tag.js")).addDistTagCommand,
    deprecate: async () => (await import("./deprecate.js")).addDeprecateCommand,
    local: async () => (await import("./local.js")).addLocalCommand,
    login: async () => (await import("./login.js")).addLoginCommand,
    logout: async () => (await import("./logout.js")).addLogoutCommand,
    whoami: async () => (await import("./whoami.js")).addWhoamiCommand,
  },
  "Ship an application": {
    deploy: async () => (await import("./deploy.js")).addDeployCommand,
    fetch: async () => (await import("./fetch.js")).addFetchCommand,
    export: async () => (await import("./export.js")).addExportCommand,
    plugins: async () => (await import("./plugins.js")).addPluginsCommand,
  },
  "Host a server": {
    serve: async () => (await import("./serve.js")).addServeCommand,
    admin: async () => (await import("./admin.js")).addAdminCommand,
    copy: async () => (await import("./copy.js")).addCopyCommand,
  },
  "Look after Rookery": {
    config: async () => (await import("./config.js")).addConfigCommand,
    store: async () => (await import("./store.js")).addStoreCommand,
    completion: async () => {
      const { addCompletionCommand } = await import("./completion.js");
      return (program) => addCompletionCommand(program, addAllCommands);
    },
  },
};

export const COMMANDS = new Map(Object.values(COMMAND_GROUPS).flatMap((group) => Object.entries(group)));

/** For completions, the suggestions after a mistyped name, and the generated reference. */
export async function addAllCommands(program: Command): Promise<void> {
  for (const addCommand of await Promise.all([...COMMANDS.values()].map((load) => load()))) addCommand(program);
}
