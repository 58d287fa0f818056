import { type Command, InvalidArgumentError, Option } from "commander";
import type { Repository } from "../../repository/index.js";
import { printNotice, printWarning } from "../output.js";
import { nonEmpty } from "./parsers.js";

const nonEmptyUrl = nonEmpty("Write an address, such as http://127.0.0.1:4873/.");

/** What every client command takes. */
export interface ClientOptions {
  readonly server?: string;
  readonly offline?: boolean;
  readonly parameter?: Readonly<Record<string, string>>;
  readonly json?: boolean;
}

export function clientCommand(program: Command, name: string): Command {
  return program
    .command(name)
    .optionsGroup("Client options:")
    .option(
      "--server <url>",
      "the server to use; ROOKERY_TOKEN is its token (default: npm's registry setting)",
      nonEmptyUrl,
    )
    .option("--offline", "make no request, and answer from what is cached")
    .option("-U, --parameter <key=value>", "set a parameter, such as limits.files=500; may be repeated", addParameter)
    .option("--json", "print the result, or the error, as JSON")
    .optionsGroup("Options:");
}

/** For `install`, `build` and `run`. */
export function overlayOption(): Option {
  return new Option("--overlay", "take params and local bundles in place of the locked ones, and leave the lock alone");
}

/** Opens the repository that the options describe for as long as `work` takes. */
export async function withRepository<Result>(
  { server, offline, parameter: parameters }: ClientOptions,
  work: (repository: Repository) => Promise<Result>,
): Promise<Result> {
  const { openRepository } = await import("../../repository/repository.js");
  const repository = await openRepository({
    server,
    offline,
    parameters,
    onWarning: printWarning,
    onNotice: printNotice,
  });
  try {
    return await work(repository);
  } finally {
    await repository.close();
  }
}

function addParameter(text: string, earlier: Record<string, string> | undefined): Record<string, string> {
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("Write it as key=value.");
  return { ...earlier, [text.slice(0, equals)]: text.slice(equals + 1) };
}
