import { type Command, Option } from "commander";
import type { Repository } from "../../repository/index.js";
import type { Session } from "../../repository/session.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { filled } from "../options/parsers.js";
import { print, printJson, printNote } from "../output.js";

interface Options extends ClientOptions {
  readonly username?: string;
  readonly browser?: boolean;
}

export function addLoginCommand(program: Command): void {
  clientCommand(program, "login")
    .description("log in to a server, in a browser or with a password, and keep the token in your .npmrc")
    .addOption(new Option("--browser", "log in through a browser (default at a terminal)").conflicts("username"))
    .option("--no-browser", "ask for a name and a password, or read them from standard input")
    .option("--username <name>", "log in as this user, with a password", filled("Write a name."))
    .action(login);
}

async function login(options: Options): Promise<void> {
  const { username, browser = process.stdin.isTTY && !username } = options;
  const session = await withRepository(
    options,
    async (repository) => (browser ? await inBrowser(repository) : undefined) ?? withPassword(repository, username),
  );
  if (options.json) printJson(session);
  else print(`logged in to ${session.server}; the token is in ${session.file}`);
}

async function inBrowser(repository: Repository): Promise<Session | undefined> {
  const { openInBrowser } = await import("../browser.js");
  const session = await repository.loginInBrowser({
    open(url) {
      printNote(`Approve the login in your browser, or press Ctrl-C to give up:\n${url}`);
      openInBrowser(url);
    },
  });
  if (!session) printNote("The server offers no login in a browser, so this needs your password.");
  return session;
}

async function withPassword(repository: Repository, known: string | undefined): Promise<Session> {
  const { ask } = await import("../questions.js");
  const asked = [...(known ? [] : [{ prompt: "Username" }]), { prompt: "Password", isSecret: true }];
  const [password = "", username = known ?? ""] = (await ask(asked)).reverse();
  return repository.login({ username: username.trim(), password });
}
