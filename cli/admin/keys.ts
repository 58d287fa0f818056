import type { Command } from "commander";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { printResult } from "../output.js";
import { list, open } from "./requests.js";

export function addKeyCommands(admin: Command): void {
  const key = admin.command("key").description("manage the keys that sign versions");
  clientCommand(key, "list")
    .description("list the public keys, the current one first")
    .action(list("keys", ["keyid", "expires", "key"]));
  clientCommand(key, "rotate")
    .description("retire the current key, and sign with a new one")
    .action(async (options: ClientOptions) => {
      const answer = await (await open(options)).change("post", ["keys", "rotate"]);
      printResult(options, answer, `The server now signs with ${String(answer.keyid)}`);
    });
}
