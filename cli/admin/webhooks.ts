import { type Command, Option } from "commander";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { addNames, wholeNumberFrom } from "../options/parsers.js";
import { printResult } from "../output.js";
import { change, list, open } from "./requests.js";

interface WebhookOptions extends ClientOptions {
  readonly event?: readonly string[];
  readonly only?: readonly string[];
  readonly secretStdin?: boolean;
}

const DELIVERY_COLUMNS = ["id", "webhook", "number", "type", "subject", "state", "attempts", "outcome", "due"];
const DELIVERY_FILTERS = ["webhook", "state", "name", "before", "limit"] as const;

export function addWebhookCommands(admin: Command): void {
  const webhook = admin.command("webhook").description("tell other systems of what happens on the server");
  clientCommand(webhook, "add")
    .description("post signed events to an address, and print the secret once")
    .argument("<url>")
    .option("--event <events>", "only these of publish, tag, deprecate, unpublish and block", addNames)
    .option("--only <names>", "only events of these bundles and @scopes", addNames)
    .option("--secret-stdin", "read the secret from the first line of standard input")
    .action(add);
  clientCommand(webhook, "list")
    .description("list the webhooks, with how many deliveries wait or have failed")
    .action(list("webhooks", ["id", "url", "events", "names", "paused", "waiting", "failed"]));
  clientCommand(webhook, "remove")
    .description("remove a webhook and its deliveries")
    .argument("<id>")
    .action(async (id: string, options: ClientOptions) => {
      const answer = await (await open(options)).change("delete", ["webhooks", id]);
      printResult(options, answer, `Removed ${id}. Deliveries that were still waiting: ${String(answer.dropped)}`);
    });
  clientCommand(webhook, "pause")
    .description("send nothing to a webhook, and let its events wait")
    .argument("<id>")
    .action((id: string, options: ClientOptions) => change(options, `Paused ${id}`, "put", ["webhooks", id, "pause"]));
  clientCommand(webhook, "resume")
    .description("send to a webhook again, after a pause or a restore")
    .argument("<id>")
    .action((id: string, options: ClientOptions) =>
      change(options, `Resumed ${id}`, "delete", ["webhooks", id, "pause"]),
    );
  clientCommand(webhook, "deliveries")
    .description("list the deliveries with their outcome, the newest first")
    .option("--webhook <id>", "only this webhook's")
    .addOption(new Option("--state <state>", "only those in this state").choices(["waiting", "delivered", "failed"]))
    .option("--name <name>", "only the events of this bundle")
    .option("--before <number>", "only the events before this one", wholeNumberFrom(1))
    .option("--limit <count>", "how many to list (default: 100, at most 10000)", wholeNumberFrom(1))
    .action(list("deliveries", DELIVERY_COLUMNS, { filters: DELIVERY_FILTERS }));
  clientCommand(webhook, "retry")
    .description("send a delivery again now, or all of a webhook's that wait or have failed")
    .argument("<id>", "of a delivery or of a webhook")
    .action(async (id: string, options: ClientOptions) => {
      const answer = await (await open(options)).change("post", ["deliveries", id, "retry"]);
      printResult(options, answer, `Deliveries queued: ${String(answer.queued)}`);
    });
}

async function add(url: string, options: WebhookOptions): Promise<void> {
  const administration = await open(options);
  const { ask } = await import("../questions.js");
  const [secret] = options.secretStdin ? await ask([{ prompt: "Secret", isSecret: true }]) : [];
  const webhook = { url, events: options.event, names: options.only, secret: secret?.trim() };
  const answer = await administration.change("post", ["webhooks"], webhook);
  const done = `Added ${String(answer.id)}, which posts to ${String(answer.url)}`;
  const made = typeof answer.secret === "string" ? [`The secret, which is shown only this once: ${answer.secret}`] : [];
  printResult(options, answer, [done, ...made]);
}
