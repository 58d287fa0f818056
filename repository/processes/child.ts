// Starts the process of a script or a command, and waits for it.
import type { StdioOptions } from "node:child_process";
import { once } from "node:events";
import { statusAfter } from "../../concurrency/clean-up.js";
import type { ProcessTree } from "./process-tree.js";
import type { Invocation } from "./shell.js";
import type { SignalRelay } from "./signal-relay.js";

/** How long the last output of an interrupted child may take to arrive. */
const DRAIN_MS = 200;

export type OutputName = "stdout" | "stderr";

interface ChildOptions {
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  readonly stdio: StdioOptions;
  /** Gets what comes through the pipes of `stdio`. */
  readonly onText?: ((stream: OutputName, text: string) => void) | undefined;
  /** Ends the child and all that it started. */
  readonly signal?: AbortSignal | undefined;
  /** Its signals are passed on to the child and all that it started. */
  readonly relay?: SignalRelay | undefined;
  /** Gets the child as the leader of a new process group. What it returns is called when the child has ended. */
  readonly guard?: ((pid: number) => () => void) | undefined;
}

export interface ChildEnding {
  /** As a shell gives it: 128 plus the number of the signal, if one ended the child. */
  readonly status: number;
  readonly signal?: NodeJS.Signals;
}

/** Rejects only if the child cannot start. */
export async function runChild(
  { program, args, isVerbatim }: Invocation,
  { cwd, env, stdio, onText, signal, relay, guard }: ChildOptions,
): Promise<ChildEnding> {
  // Loaded here, since this file is part of every start of the command.
  const { spawn } = process.getBuiltinModule("node:child_process");
  const detached = guard !== undefined && process.platform !== "win32";
  const child = spawn(program, args, { cwd, env, stdio, detached, windowsVerbatimArguments: isVerbatim });
  const release = child.pid === undefined ? undefined : guard?.(child.pid);
  for (const name of ["stdout", "stderr"] as const) {
    child[name]?.setEncoding("utf8").on("data", (text: string) => onText?.(name, text));
  }
  const exited = new Promise((resolve) => child.once("exit", resolve));

  let tree: ProcessTree | undefined;
  const interruptions: Promise<void>[] = [];
  const interrupt = async (act: (tree: ProcessTree) => Promise<void> | undefined): Promise<void> => {
    const { ProcessTree } = await import("./process-tree.js");
    await act((tree ??= new ProcessTree(child)));
    // A descendant that has left the tree may still hold the pipes open.
    const closePipes = (): void => child.stdio.forEach((pipe) => pipe?.destroy());
    void exited.then(() => setTimeout(closePipes, DRAIN_MS).unref());
  };
  const onAbort = (): void => void interruptions.push(interrupt((all) => all.end()));
  const onSignal = (received: NodeJS.Signals, isDelivered: boolean): void =>
    void interruptions.push(interrupt((all) => (isDelivered ? undefined : all.pass(received))));

  signal?.addEventListener("abort", onAbort);
  relay?.listeners.add(onSignal);
  try {
    const [status, endedBy] = (await once(child, "close")) as [number, null] | [null, NodeJS.Signals];
    for (const interruption of interruptions) await interruption;
    return endedBy === null ? { status } : { status: statusAfter(endedBy), signal: endedBy };
  } finally {
    release?.();
    signal?.removeEventListener("abort", onAbort);
    relay?.listeners.delete(onSignal);
  }
}
