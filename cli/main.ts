#!/usr/bin/env node
// The entry point. A plain script, `--version`, `--help` and an `install` with nothing to do are run so often that they
// skip loading commander.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { rookeryVersion } from "../bundle/platform.js";
import { foldersUpFrom } from "../configuration/file.js";
import { SCRIPT_NAMES } from "../repository/build/code/script-names.js";
import { findPlainScript, runPlainScript } from "./plain-script.js";
import { programHelp } from "./usage/help.js";

const IN_INSTALL_PROGRAM = /^(?:install|i|ci|add|remove|resolve)(?:\n|$)/;
/** These patterns match the arguments joined by line feeds. Any other flag needs commander to parse it. */
const PLAIN_INSTALL =
  /^(?:install|i|ci)(?:\n--(?:frozen(?:-lockfile)?|ignore-scripts|offline|server[\n=]https?:\S+))*$/;
const FROZEN = /^(?:ci|--frozen.*)$/m;
/** As Node ends an ES module whose `await` is never settled. */
const NEVER_FINISHED = 13;

async function main(args: readonly string[]): Promise<void> {
  const script = findPlainScript(args);
  if (script) return runPlainScript(script);

  // A reader that has seen enough, such as `head`, closes the pipe. That is no failure of ours.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code === "EPIPE") return;
    void import("./failure.js").then(({ reportFailure }) => (process.exitCode = reportFailure(error, { json: false })));
  });
  // A failure to write to standard error cannot be reported anywhere.
  process.stderr.on("error", () => undefined);

  const words = args.join("\n");
  if (words === "--version" || words === "-V") return void process.stdout.write(`${rookeryVersion()}\n`);
  if (words === "--help" || words === "-h") return void process.stdout.write(programHelp());
  if (buildsWithNoScript(words)) return (await import("./install-loader.js")).runProgram("build", args);
  if (!IN_INSTALL_PROGRAM.test(words)) return (await import("./program.js")).runProgram(args);

  const ignoreScripts = args.includes("--ignore-scripts") || undefined;
  const options = { ownScripts: "auto", frozen: FROZEN.test(words), ignoreScripts } as const;
  if (PLAIN_INSTALL.test(words)) {
    const { reportIfInstalled } = await import("./install-report.js");
    if (await reportIfInstalled({}, options)) return;
  }
  await (await import("./install-loader.js")).runProgram("install", args);
}

/** Such a build imports none of a user's code. A queue's libraries are left to Node's own loader. */
function buildsWithNoScript(words: string): boolean {
  if (!/^build(?:\n|$)/.test(words) || /^--queue/m.test(words)) return false;
  try {
    return !foldersUpFrom(process.cwd()).some((folder) => SCRIPT_NAMES.some((name) => existsSync(join(folder, name))));
  } catch {
    // The working folder is gone, which the program puts into words.
    return false;
  }
}

// This file is built as CommonJS, where work that can never finish would end with status 0.
let isFinished = false;
process.once("beforeExit", () => process.once("exit", () => isFinished || (process.exitCode ??= NEVER_FINISHED)));
void main(process.argv.slice(2)).then(() => (isFinished = true));
