import { type Command, InvalidArgumentError, Option } from "commander";
import { isJsonObject } from "../../bundle/json.js";
import type { AdminRow } from "../../repository/administration.js";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { parseMilliseconds } from "../options/duration.js";
import { addNames } from "../options/parsers.js";
import { printNote, printResult, printWarning } from "../output.js";
import { formatTable } from "../table.js";
import { change, list, open } from "./requests.js";

interface PasswordOptions extends ClientOptions {
  readonly passwordStdin?: boolean;
  readonly generatePassword?: boolean;
}

interface UserOptions extends PasswordOptions {
  readonly email?: string;
  readonly admin?: boolean;
  readonly password: boolean;
}

interface RemovalOptions extends ClientOptions {
  readonly to?: string;
  readonly revokeTokens?: boolean;
}

interface TokenOptions extends ClientOptions {
  readonly label?: string;
  readonly readOnly?: boolean;
  readonly only?: readonly string[];
  readonly limitReads?: boolean;
  /** In seconds. */
  readonly expires?: number;
}

interface PasswordChoice {
  readonly password: string;
  readonly isGenerated: boolean;
}

export function addAccountCommands(admin: Command): void {
  addUserCommands(admin.command("user").description("manage users"));
  addGroupCommands(admin.command("group").description("manage groups and their members"));
  addScopeCommands(admin.command("scope").description("reserve scopes for groups"));
  addTokenCommands(admin.command("token").description("manage the tokens of every user"));
}

function addUserCommands(user: Command): void {
  withPasswordOptions(clientCommand(user, "add <name>"))
    .description("add a user")
    .option("--email <address>", "shown beside the user's name on their bundles")
    .option("--admin", "make the user an administrator")
    .addOption(
      new Option("--no-password", "for tokens or single sign-on alone").conflicts([
        "passwordStdin",
        "generatePassword",
      ]),
    )
    .action(async (name: string, options: UserOptions) => {
      const { email, admin } = options;
      const server = await open(options);
      const { password, isGenerated }: Partial<PasswordChoice> = options.password ? await choosePassword(options) : {};
      await server.change("post", ["users"], { name, email, admin, password });
      reportPassword(options, `Added the user ${name}`, name, isGenerated ? password : undefined);
    });
  withPasswordOptions(clientCommand(user, "password <name>"))
    .description("set a user's password, and end their logins")
    .action(async (name: string, options: PasswordOptions) => {
      const server = await open(options);
      const { password, isGenerated } = await choosePassword(options);
      await server.change("put", ["users", name, "password"], { password });
      reportPassword(options, `Set the password of ${name}`, name, isGenerated ? password : undefined);
    });
  clientCommand(user, "list")
    .description("list the users")
    .action(list("users", ["name", "email", "admin", "groups"]));
  clientCommand(user, "show <name>")
    .description(
      "list a user's bundles, the tokens that they made for others, and the trusts and webhooks that they added",
    )
    .action(async (name: string, options: ClientOptions) => {
      const holdings = await (await open(options)).read(["users", name]);
      const lines = formatHoldings(holdings, "They own:", "They made these tokens for others:");
      printResult(
        options,
        holdings,
        lines.length > 0 ? lines : `${name} owns no bundle, and added no trust, webhook or token for others`,
      );
    });
  clientCommand(user, "remove <name>")
    .description("remove a user and their tokens, and pass their bundles on; the name cannot be used again")
    .option("--to <user>", "who gets all their bundles (default: you get those that have no other owner)")
    .option("--revoke-tokens", "also end the tokens that they made for others")
    .action(removeUser);
}

async function removeUser(name: string, options: RemovalOptions): Promise<void> {
  const { to, revokeTokens } = options;
  const left = await (await open(options)).change("delete", ["users", name], { to, revokeTokens });
  if (left.bundles === undefined)
    printWarning("this server is too old to pass bundles on, or to revoke tokens made for others");
  const fate = revokeTokens ? "are revoked" : "still work, until `admin token revoke`";
  const lines = formatHoldings(left, "Their bundles now belong to:", `The tokens that they made for others ${fate}:`);
  printResult(options, left, [`Removed ${name}`, ...lines]);
}

function formatHoldings(
  { bundles, tokens, trusts, webhooks }: AdminRow,
  aboveBundles: string,
  aboveTokens: string,
): string[] {
  const section = (heading: string, columns: readonly string[], rows: unknown): string[] =>
    Array.isArray(rows) && rows.length > 0 ? [heading, ...formatTable(columns, rows.filter(isJsonObject))] : [];
  return [
    ...section(aboveBundles, ["name", "owners"], bundles),
    ...section(aboveTokens, ["key", "user", "label", "lastUsed"], tokens),
    ...section("The trusts that they added hold until `admin trust remove`:", ["id", "target", "issuer"], trusts),
    ...section("The webhooks that they added get events until `admin webhook remove`:", ["id", "origin"], webhooks),
  ];
}

function addGroupCommands(group: Command): void {
  clientCommand(group, "add <group>")
    .description("add a group")
    .action((name: string, options: ClientOptions) => change(options, `Added ${name}`, "post", ["groups"], { name }));
  clientCommand(group, "list")
    .description("list the groups")
    .action(list("groups", ["name", "members"]));
  clientCommand(group, "remove <group>")
    .description("remove a group that holds no scope; the name cannot be used again")
    .action((name: string, options: ClientOptions) => change(options, `Removed ${name}`, "delete", ["groups", name]));
  clientCommand(group, "join <group> <user>")
    .description("put a user in a group")
    .action((name: string, user: string, options: ClientOptions) =>
      change(options, `${user} is in ${name}`, "put", ["groups", name, "members", user]),
    );
  clientCommand(group, "leave <group> <user>")
    .description("take a user out of a group")
    .action((name: string, user: string, options: ClientOptions) =>
      change(options, `${user} has left ${name}`, "delete", ["groups", name, "members", user]),
    );
}

function addScopeCommands(scope: Command): void {
  clientCommand(scope, "reserve <scope> <group>")
    .description("keep a scope for a group, and never ask the upstream for it")
    .action((name: string, group: string, options: ClientOptions) =>
      change(options, `Reserved ${name} for ${group}`, "put", ["scopes", name], { group }),
    );
  clientCommand(scope, "release <scope>")
    .description("end a reservation")
    .action((name: string, options: ClientOptions) => change(options, `Released ${name}`, "delete", ["scopes", name]));
  clientCommand(scope, "list")
    .description("list the reserved scopes")
    .action(list("scopes", ["scope", "group"]));
}

function addTokenCommands(token: Command): void {
  clientCommand(token, "create <user>")
    .description("make a token for a user, and print it this once")
    .option("--label <text>", "what the token is for")
    .option("--read-only", "let it change nothing")
    .option(
      "--only <name>",
      "limit its writes, and its reads of what is restricted, to a bundle or a @scope; may be repeated",
      addNames,
    )
    .option("--limit-reads", "let it read nothing but what --only names")
    .option("--expires <duration>", "end it after a time, such as 90d or 12h", parseLifetimeSeconds)
    .action(createToken);
  clientCommand(token, "list")
    .description("list tokens by their keys")
    .option("--user <name>", "only this user's tokens")
    .action(
      list("tokens", ["key", "user", "label", "readOnly", "limitedTo", "expires", "lastUsed", "reads", "writes"], {
        filters: ["user"],
      }),
    );
  clientCommand(token, "revoke <key>")
    .description("end a token at once, given its key or the token itself")
    .action((key: string, options: ClientOptions) => change(options, "Revoked the token", "delete", ["tokens", key]));
}

function parseLifetimeSeconds(text: string): number {
  const milliseconds = parseMilliseconds(text);
  if (milliseconds === 0) throw new InvalidArgumentError("Leave it out for a token with no end.");
  return milliseconds / 1000;
}

async function createToken(user: string, options: TokenOptions): Promise<void> {
  const { label, readOnly, only: limitedTo, limitReads, expires: expiresInSeconds } = options;
  const server = await open(options);
  const terms = { user, label, readOnly, limitedTo, limitReads, expiresInSeconds };
  const made = await server.change("post", ["tokens"], terms);
  // An older server does not say.
  if (!options.json && typeof made.reads === "string")
    printNote(`It reads ${made.reads}. It writes ${String(made.writes)}.`);
  if (!options.json) printNote(`The token with the key ${String(made.key)}, which is shown only this once:`);
  printResult(options, made, String(made.token));
}

function withPasswordOptions(command: Command): Command {
  const generate = new Option("--generate-password", "make up a password and print it (default without a terminal)");
  return command
    .option("--password-stdin", "read the password from the first line of standard input")
    .addOption(generate.conflicts("passwordStdin"));
}

async function choosePassword({ passwordStdin, generatePassword }: PasswordOptions): Promise<PasswordChoice> {
  if (generatePassword || !(passwordStdin || process.stdin.isTTY)) {
    const { randomBytes } = await import("node:crypto");
    return { password: randomBytes(16).toString("hex"), isGenerated: true };
  }
  const { ask } = await import("../questions.js");
  const [password = ""] = await ask([{ prompt: "Password", isSecret: true }]);
  return { password, isGenerated: false };
}

function reportPassword(options: ClientOptions, done: string, name: string, password: string | undefined): void {
  const text = password === undefined ? done : `${done}. The password, which is shown only this once: ${password}`;
  printResult(options, { name, password }, text);
}
