import type { Command } from "commander";
import { quote } from "../../bundle/errors.js";
import type { SearchFindings, SearchResult } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { wholeNumberFrom } from "../options/parsers.js";
import { oneLine, print, printJson, printNote } from "../output.js";

interface Options extends ClientOptions {
  readonly size?: number;
}

const MARKS = ["cached", "restricted", "deprecated"] as const;

export function addSearchCommand(program: Command): void {
  clientCommand(program, "search")
    .description("search the servers, and the names in the params and local storages")
    .argument("<text...>", "the words to look for")
    .option("--size <n>", "the most results from each storage (default: 20, at most 250)", wholeNumberFrom(1))
    .action(search);
}

async function search(words: string[], options: Options): Promise<void> {
  const { size } = options;
  const found = await withRepository(options, (repository) => repository.searchAndSuggest(words.join(" "), { size }));
  if (options.json) printJson({ ...found });
  else printFindings(found);
}

function printFindings({ results, suggestions }: SearchFindings): void {
  if (results.length === 0) printNote("No bundle matches.");
  else print(results.map(formatResult));
  if (suggestions.length > 0) print(["Did you mean:", ...suggestions.map((each) => `  ${formatResult(each)}`)]);
}

function formatResult(result: SearchResult): string {
  const { name, version, storage, description = "" } = result;
  const place = [storage, ...MARKS.filter((mark) => result[mark])].join(", ");
  // The name starts the line, and a server may send any text for it.
  return oneLine(`${/^[\w@][\w./~-]*$/.test(name) ? name : quote(name)}@${version} (${place}) ${description}`);
}
