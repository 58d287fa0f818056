import { spawn } from "node:child_process";
import { type Command, Option } from "commander";
import type { Repository } from "../../repository/index.js";
import type { Session } from "../../repository/login.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { nonEmpty } from "../options/parsers.js";
import { printNote, printResult } from "../output.js";

interface Options extends ClientOptions {
  readonly username?: string;
  readonly browser?: boolean;
}

/** The program that opens a URL on each system. None is a shell, which could read the URL as a command. */
const OPENERS: Partial<Record<NodeJS.Platform, readonly string[]>> = {
  darwin: ["open"],
  win32: ["rundll32", "url.dll,FileProtocolHandler"],
};

export function addLoginCommand(program: Command): void {
  clientCommand(program, "login")
    .description("log in to a server, in a browser or with a password, and keep the token in your .npmrc")
    .addOption(new Option("--browser", "log in through a browser (default at a terminal)").conflicts("username"))
    .option("--no-browser", "ask for a name and a password, or read them from standard input")
    .option("--username <name>", "log in as this user, with a password", nonEmpty("Write a name."))
    .action(login);
}

async function login(options: Options): Promise<void> {
  const { username, browser = process.stdin.isTTY && !username } = options;
  const session = await withRepository(
    options,
    async (repository) => (browser ? await inBrowser(repository) : undefined) ?? withPassword(repository, username),
  );
  printResult(options, session, `logged in to ${session.server}; the token is in ${session.file}`);
}

async function inBrowser(repository: Repository): Promise<Session | undefined> {
  const session = await repository.loginInBrowser({
    open(url) {
      printNote(`Approve the login in your browser, or press Ctrl-C to give up:\n${url}`);
      openInBrowser(url);
    },
  });
  if (!session) printNote("The server offers no login in a browser, so this needs your password.");
  return session;
}

/** Tries the program in `BROWSER`, or else the system's. A failure is ignored, since the URL is printed too. */
function openInBrowser(url: string): void {
  const { BROWSER } = process.env;
  const [program = "xdg-open", ...args] = BROWSER ? [BROWSER] : (OPENERS[process.platform] ?? []);
  spawn(program, [...args, url], { stdio: "ignore", detached: true })
    .on("error", () => undefined)
    .unref();
}

async function withPassword(repository: Repository, known: string | undefined): Promise<Session> {
  const { ask } = await import("../questions.js");
  const passwordQuestion = { prompt: "Password", isSecret: true };
  const [username = "", password = ""] = known
    ? [known, ...(await ask([passwordQuestion]))]
    : await ask([{ prompt: "Username" }, passwordQuestion]);
  return repository.login({ username: username.trim(), password });
}
