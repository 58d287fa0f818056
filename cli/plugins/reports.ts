import type { Command } from "commander";
import { nonEmpty, wholeNumberFrom } from "../options/parsers.js";
import { printResult } from "../output.js";
import { formatTable } from "../table.js";
import { setCommand, type SetFlags, withSet } from "./open.js";

interface SearchFlags extends SetFlags {
  readonly keyword?: string;
  readonly limit?: number;
}

export function addReportCommands(group: Command): void {
  setCommand(group, "list").description("list the plugins, and why any cannot be loaded").action(list);
  setCommand(group, "outdated")
    .description("list the plugins that are behind, with the newest version that fits the host")
    .action(outdated);
  setCommand(group, "search")
    .description("find plugins, and say whether each fits the host")
    .argument("[words...]", "what its name or description must have")
    .option("--keyword <word>", "the keyword of this host's plugins", nonEmpty("Write a word, such as acme-plugin."))
    .option("--limit <count>", "list at most this many (default: 50)", wholeNumberFrom(1))
    .action(search);
}

async function list(flags: SetFlags): Promise<void> {
  const plugins = await withSet(flags, (set) =>
    set.plugins.list().map(({ name, version, range, folder, problem }) => ({ name, version, range, folder, problem })),
  );
  if (!plugins) return;
  const rows = plugins.map((plugin) => ({ ...plugin, problem: plugin.problem?.kind }));
  const table = formatTable(["name", "version", "range", "problem"], rows);
  printResult(flags, { plugins }, rows.length > 0 ? table : "The set has no plugins");
}

async function outdated(flags: SetFlags): Promise<void> {
  const plugins = await withSet(flags, (set) => set.plugins.outdated({ signal: set.signal }));
  if (!plugins) return;
  const rows = plugins.map((plugin) => ({ ...plugin }));
  const table = formatTable(["name", "current", "wanted", "fitting", "latest"], rows);
  printResult(flags, { plugins }, rows.length > 0 ? [...table, ...reasonsOf(plugins)] : "All plugins are up to date");
}

async function search(words: string[], flags: SearchFlags): Promise<void> {
  const { keyword, limit } = flags;
  const query = { keyword, text: words.join(" ") || undefined, limit };
  const plugins = await withSet(flags, (set) => set.plugins.search({ ...query, signal: set.signal }), {
    mayBeNew: true,
  });
  if (!plugins) return;
  const rows = plugins.map((plugin) => ({ ...plugin }));
  const table = formatTable(["name", "version", "fits", "fitting", "installed", "description"], rows);
  printResult(flags, { plugins }, rows.length > 0 ? [...table, ...reasonsOf(plugins)] : "No plugin was found");
}

function reasonsOf(plugins: readonly { readonly name: string; readonly reason?: string | undefined }[]): string[] {
  return plugins.flatMap(({ name, reason }) => (reason === undefined ? [] : `${name}: ${reason}`.split("\n")));
}
