// What the commands under `admin` that ask a running server have in common.
import type { Administration } from "../../repository/administration.js";
import type { ClientOptions } from "../options/client.js";
import { printNotice, printResult, printWarning } from "../output.js";
import { formatTable } from "../table.js";

interface ListShape<Filter> {
  /** The command's options that go into the query. */
  readonly filters?: readonly Filter[];
}

/** The action of a command that prints a table. */
export function list<Filter extends string = never>(
  path: string,
  columns: readonly string[],
  { filters = [] }: ListShape<Filter> = {},
): (options: ClientOptions & Partial<Record<Filter, string | number>>) => Promise<void> {
  return async (options) => {
    const query = Object.fromEntries(filters.map((name) => [name, options[name]?.toString()]));
    const rows = await (await open(options)).list([path], path, query);
    printResult(options, { [path]: rows }, formatTable(columns, rows));
  };
}

/** Makes one request, and prints `done`. */
export async function change(
  options: ClientOptions,
  done: string,
  ...request: Parameters<Administration["change"]>
): Promise<void> {
  printResult(options, await (await open(options)).change(...request), done);
}

export async function open({ server, offline, parameter: parameters }: ClientOptions): Promise<Administration> {
  const { Administration } = await import("../../repository/administration.js");
  return Administration.open({ server, offline, parameters, onWarning: printWarning, onNotice: printNotice });
}
