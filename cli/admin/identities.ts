import type { Command } from "commander";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { change, list } from "./requests.js";

export function addIdentityCommands(admin: Command): void {
  const identity = admin.command("identity").description("manage who each user is to the provider of single sign-on");
  clientCommand(identity, "list")
    .description("list the identities, and when the provider last vouched for each")
    .action(list("identities", ["user", "state", "confirmed", "ends", "subject", "issuer"]));
  clientCommand(identity, "link <user> <subject>")
    .description("let a subject of the provider sign on as a user, who loses their password")
    .action((user: string, subject: string, options: ClientOptions) =>
      change(options, `Linked ${user} to ${subject}`, "put", ["identities", user], { subject }),
    );
  clientCommand(identity, "unlink <user>")
    .description("take a user's identity away, and end their logins")
    .action((user: string, options: ClientOptions) =>
      change(options, `Unlinked ${user}`, "delete", ["identities", user]),
    );
}
