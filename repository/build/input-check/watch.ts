// Launches a command with the preload, and reads its log.
import { accessSync, constants, mkdtempSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { asFileFailure } from "../../../bundle/errors.js";
import { entryPointPath } from "../../../concurrency/entry-point.js";
import { removeTree } from "../../../concurrency/portable-files.js";
import { type Access, SETTINGS_VARIABLE, type WatchSettings, watchVariables } from "./access.js";

/** The longest that is usual. */
const CLOCK_STEP_MS = 20;

type Variables = Readonly<Record<string, string>>;

export interface Observation {
  readonly accesses: readonly Access[];
  /** When the command began, by the clock of the file system. */
  readonly begun: number;
}

/** Calls `launch` with the variables under which a command is watched. */
export async function watched<Ending>(
  variables: Variables,
  isLoose: boolean,
  launch: (variables: Variables) => Promise<Ending>,
): Promise<Observation & { readonly ending: Ending }> {
  const folder = makeFolder();
  try {
    const preload = entryPointPath("repository/build/input-check/preload/main.cjs");
    const settings = { log: join(folder, "log"), option: `--require "${preload.replace(/["\\]/g, "\\$&")}"`, isLoose };
    const begun = await startLog(settings.log);
    const added = { ...watchVariables(settings, variables), ...standInForNode(folder, settings, variables) };
    const ending = await launch({ ...variables, ...added });
    return { ending, begun, accesses: readLog(settings.log) };
  } finally {
    removeTree(folder);
  }
}

function makeFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), "rookery-check-"));
  } catch (error) {
    throw asFileFailure(error, "make a temporary folder for the check of inputs");
  }
}

/** Gives a time that is later than every change so far. The clock of a file system moves in steps, so it waits for one. */
async function startLog(path: string): Promise<number> {
  const touch = (): number => (writeFileSync(path, ""), statSync(path).ctimeMs);
  const first = touch();
  await setTimeout(CLOCK_STEP_MS);
  return Math.max(touch(), first + 1);
}

/** Many scripts start with `NODE_OPTIONS=…`, which drops the preload. A `node` on the PATH puts it back. */
function standInForNode(folder: string, settings: WatchSettings, variables: Variables): Variables {
  const path = variables.PATH ?? process.env.PATH ?? "";
  const node = path
    .split(delimiter)
    .map((each) => resolve(each, "node"))
    .find(isProgram);
  if (node === undefined || process.platform === "win32") return {};
  const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;
  const option = quoted(settings.option);
  const lines = [
    "#!/bin/sh",
    `case "$NODE_OPTIONS" in *${option}*) ;; *) export NODE_OPTIONS=${option}" $NODE_OPTIONS" ;; esac`,
    `export ${SETTINGS_VARIABLE}=${quoted(JSON.stringify(settings))}`,
    `exec ${quoted(node)} "$@"`,
  ];
  writeFileSync(join(folder, "node"), `${lines.join("\n")}\n`, { mode: 0o755 });
  return { PATH: folder + delimiter + path };
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function readLog(path: string): Access[] {
  // A process that was left running may be in the middle of the last line.
  const lines = readFileSync(path, "utf8").split("\n").slice(0, -1);
  return [...new Set(lines)].map((line) => JSON.parse(line) as Access);
}
