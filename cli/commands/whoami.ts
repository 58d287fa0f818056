import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { withRegistryFlag } from "../options/spellings.js";
import { printResult } from "../output.js";

export function addWhoamiCommand(program: Command): void {
  withRegistryFlag(clientCommand(program, "whoami"))
    .description("print the user whom the server takes you for")
    .action(whoami);
}

async function whoami(options: ClientOptions): Promise<void> {
  const identity = await withRepository(options, (repository) => repository.whoami());
  printResult(options, identity, identity.username);
}
