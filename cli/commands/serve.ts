import { homedir } from "node:os";
import { join } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { DEFAULT_LIMITS, type Limits } from "../../bundle/limits.js";
import { print, printNote } from "../output.js";

interface ServeOptions {
  readonly port: number;
  readonly host: string;
  readonly data?: string;
  readonly limit?: Partial<Limits>;
}

const LIMIT_NAMES = Object.keys(DEFAULT_LIMITS);
const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

export function addServeCommand(program: Command): void {
  program
    .command("serve")
    .description("host a bundle server; ROOKERY_ADMIN_TOKEN is the administrator's token")
    .option("--port <number>", "the port to listen on, or 0 for any that is free", parsePort, 4873)
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .option("--data <folder>", "where the server keeps its state (default: server in ROOKERY_HOME)")
    .option("--limit <name=value>", `set one of ${LIMIT_NAMES.join(", ")}; may be repeated`, addLimit)
    .action(serve);
}

async function serve({ port, host, data, limit }: ServeOptions): Promise<void> {
  // From the first moment, so that a signal cannot fall between making the first token and showing it.
  const stopped = stopSignal();
  const { startServer } = await import("../../server/index.js");
  const server = await startServer({
    port,
    host,
    data: data ?? join(process.env.ROOKERY_HOME || join(homedir(), ".rookery"), "server"),
    adminToken: process.env.ROOKERY_ADMIN_TOKEN || undefined,
    limits: limit,
    onError: (error) => printNote(`error: ${(error instanceof Error && error.stack) || String(error)}`),
  });
  if (server.generatedAdminToken !== undefined) {
    printNote(`The administrator's token, which is shown only this once: ${server.generatedAdminToken}`);
  }
  print(`Rookery is listening on ${server.url}`);
  await stopped;
  await server.close();
}

/** Resolves on the first signal. A second has its usual effect, and ends the process at once. */
function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    const stop = (): void => {
      for (const signal of STOP_SIGNALS) process.off(signal, stop);
      resolve();
    };
    for (const signal of STOP_SIGNALS) process.on(signal, stop);
  });
}

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError("A port is from 0 to 65535.");
  return Number(text);
}

function addLimit(text: string, earlier: Partial<Limits> | undefined): Partial<Limits> {
  const [, name = "", value] = /^(\w+)=(\d+)$/.exec(text) ?? [];
  if (LIMIT_NAMES.includes(name)) return { ...earlier, [name]: Number(value) };
  throw new InvalidArgumentError(`Write it as NAME=NUMBER, where NAME is one of ${LIMIT_NAMES.join(", ")}.`);
}
