import { type Command, InvalidArgumentError } from "commander";
import { isJsonObject } from "../../bundle/json.js";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { printResult } from "../output.js";
import { formatTable } from "../table.js";
import { open } from "./requests.js";

type Claims = Readonly<Record<string, string>>;

interface TrustOptions extends ClientOptions {
  readonly issuer: string;
  readonly audience?: string;
  readonly claim?: Claims;
}

export function addTrustCommands(admin: Command): void {
  const trust = admin.command("trust").description("let CI jobs publish with no stored secret");
  clientCommand(trust, "add <name|@scope>")
    .description("let the jobs whose identity token has these claims publish a name, or any in a scope")
    .requiredOption("--issuer <url>", "who signs the jobs' identity tokens, as their claim iss has it")
    .option("--claim <key=value...>", "what a token must say, at least one; a value may end in *", addClaim)
    .option("--audience <text>", "whom a token must be for (default: npm:HOST, with this server's host name)")
    .action(async (target: string, options: TrustOptions) => {
      const { issuer, audience, claim: claims } = options;
      const added = await (await open(options)).change("post", ["trusts"], { target, issuer, audience, claims });
      const done = `The trust ${String(added.id)} lets those jobs publish ${String(added.target)}`;
      printResult(options, added, `${done}, with a token for the audience ${String(added.audience)}`);
    });
  clientCommand(trust, "list")
    .description("list the trusts")
    .action(async (options: ClientOptions) => {
      const trusts = await (await open(options)).list(["trusts"], "trusts", {});
      const rows = trusts.map((each) => ({ ...each, claims: describeClaims(each.claims) }));
      printResult(options, { trusts }, formatTable(["id", "target", "issuer", "audience", "claims"], rows));
    });
  clientCommand(trust, "remove <id|name|@scope>")
    .description("remove one trust, or all those of a name or scope, and end the tokens that they gave")
    .action(async (which: string, options: ClientOptions) => {
      const answer = await (await open(options)).change("delete", ["trusts", which]);
      const count = Array.isArray(answer.removed) ? answer.removed.length : 0;
      printResult(options, answer, `Removed ${count} ${count === 1 ? "trust" : "trusts"}`);
    });
}

function addClaim(text: string, earlier: Claims = {}): Claims {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined || value === undefined) throw new InvalidArgumentError("Write it as KEY=VALUE.");
  if (Object.hasOwn(earlier, key)) {
    throw new InvalidArgumentError("A trust has one value for each claim. For another value, add another trust.");
  }
  return { ...earlier, [key]: value };
}

function describeClaims(claims: unknown): string {
  return Object.entries(isJsonObject(claims) ? claims : {})
    .map(([key, value]) => `${key}=${String(value)}`)
    .join(" ");
}
