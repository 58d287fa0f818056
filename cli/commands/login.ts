import type { Command } from "commander";
import { type ClientOptions, clientCommand, withRepository } from "../client-options.js";
import { print, printJson } from "../output.js";

interface Options extends ClientOptions {
  readonly username?: string;
}

export function addLoginCommand(program: Command): void {
  clientCommand(program, "login")
    .description("log in to a server with a password from standard input, and keep the token in your .npmrc")
    .option("--username <name>", "who to log in as (default: ask)")
    .action(login);
}

async function login(options: Options): Promise<void> {
  const { ask } = await import("../questions.js");
  const session = await withRepository(options, async (repository) => {
    const asked = [...(options.username ? [] : [{ prompt: "Username" }]), { prompt: "Password", isSecret: true }];
    const [password = "", username = options.username ?? ""] = (await ask(asked)).reverse();
    return repository.login({ username: username.trim(), password });
  });
  if (options.json) printJson(session);
  else print(`logged in to ${session.server}; the token is in ${session.file}`);
}
