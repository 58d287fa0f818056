import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { withRegistryFlag } from "../options/spellings.js";
import { printResult, printWarning } from "../output.js";

export function addLogoutCommand(program: Command): void {
  withRegistryFlag(clientCommand(program, "logout"))
    .description("revoke the token that login kept, and forget it")
    .action(logout);
}

async function logout(options: ClientOptions): Promise<void> {
  const session = await withRepository(options, (repository) => repository.logout());
  if (!session.revoked) printWarning("The server did not revoke the token. It may have expired already.");
  printResult(options, session, `logged out of ${session.server}`);
}
