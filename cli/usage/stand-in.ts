// What a script starts as `npm` or `pnpm` where that is not installed. Running scripts is all that it stands in for.
import { pathToFileURL } from "node:url";
import { entryPointPath } from "../../concurrency/entry-point.js";
import { printNote } from "../output.js";
import { translateCall } from "./translate-call.js";

const COMMAND_NOT_FOUND = 127;

const [manager = "", ...words] = process.argv.splice(2);
const call = translateCall(manager, words);
if (call) {
  process.chdir(call.folder);
  process.argv.push(...call.words);
  await import(pathToFileURL(entryPointPath("cli/main.js")).href);
} else {
  printNote(
    `${[manager, ...words].join(" ")}: ${manager} is not installed, and Rookery stands in for it only to run scripts`,
  );
  process.exitCode = COMMAND_NOT_FOUND;
}
