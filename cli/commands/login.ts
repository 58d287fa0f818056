import { type Command, Option } from "commander";
import type { Repository } from "../../repository/index.js";
import type { Session } from "../../repository/login.js";
import { openInBrowser, otpOption, userDialogue } from "../dialogue.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { nonEmpty } from "../options/parsers.js";
import { withRegistryFlag } from "../options/spellings.js";
import { printNote, printResult } from "../output.js";

interface Options extends ClientOptions {
  readonly username?: string;
  readonly browser?: boolean;
  readonly otp?: string;
}

export function addLoginCommand(program: Command): void {
  withRegistryFlag(clientCommand(program, "login"))
    .description("log in to a server, in a browser or with a password, and keep the token in your .npmrc")
    .addOption(new Option("--browser", "log in through a browser (default at a terminal)").conflicts("username"))
    .option("--no-browser", "ask for a name and a password, or read them from standard input")
    .option("--username <name>", "log in as this user, with a password", nonEmpty("Write a name."))
    .addOption(otpOption())
    .action(login);
}

async function login(options: Options): Promise<void> {
  const { username, otp, browser = process.stdin.isTTY && !username && !otp } = options;
  const session = await withRepository(
    options,
    async (repository) => (browser ? await inBrowser(repository) : undefined) ?? withPassword(repository, options),
  );
  printResult(options, session, `logged in to ${session.server}; the token is in ${session.file}`);
}

async function inBrowser(repository: Repository): Promise<Session | undefined> {
  const session = await repository.loginInBrowser({
    open(url) {
      printNote(["Approve the login in your browser, or press Ctrl-C to give up:", url]);
      openInBrowser(url);
    },
  });
  if (!session) printNote("The server offers no login in a browser, so this needs your password.");
  return session;
}

async function withPassword(repository: Repository, { username: known, otp }: Options): Promise<Session> {
  const { ask } = await import("../questions.js");
  const passwordQuestion = { prompt: "Password", isSecret: true };
  const [username = "", password = ""] = known
    ? [known, ...(await ask([passwordQuestion]))]
    : await ask([{ prompt: "Username" }, passwordQuestion]);
  return repository.login({ username: username.trim(), password }, userDialogue(otp));
}
