import { posix } from "node:path";
import { quote, RookeryError } from "./errors.js";
import { isJsonObject, type JsonObject } from "./json.js";
import { pathFaultOf } from "./limits.js";

interface CommandSource {
  readonly name: string;
  readonly json: JsonObject;
  readonly origin: string;
}

/** A manifest's `bin`, as the file of each command. Throws for a name that no file can have, also in `directories.bin`. */
export function readCommands({ name, json: { bin, directories }, origin }: CommandSource): Map<string, string> {
  const checked = (what: string, path: string): string => {
    const fault = pathFaultOf(path);
    if (fault) throw new RookeryError("INVALID_MANIFEST", `${origin}: ${what} ${quote(path)} ${fault}`);
    return path;
  };
  const folder = !bin && isJsonObject(directories) ? directories.bin : undefined;
  if (typeof folder === "string") checked("directories.bin", inside(folder));

  let written: [command: unknown, file: unknown][] = [[name, bin]];
  if (isJsonObject(bin)) written = Object.entries(bin);
  else if (Array.isArray(bin)) written = bin.map((file) => [file, file]);
  const commands = new Map<string, string>();
  for (const [key, file] of written) {
    if (typeof key !== "string" || typeof file !== "string") continue;
    const [command, path] = [posix.basename(inside(key)), inside(file)];
    if (command && path) commands.set(checked("the command", command), checked("the command's file", path));
  }
  return commands;
}

function inside(path: string): string {
  return posix.join("/", path.replace(/[\\:]/g, "/")).slice(1);
}
