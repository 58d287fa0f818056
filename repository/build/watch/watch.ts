import { fork } from "node:child_process";
import { once } from "node:events";
import { dirname, join } from "node:path";
import { RookeryError } from "../../../bundle/errors.js";
import { cleanUpAtExit } from "../../../concurrency/clean-up.js";
import { entryPointPath } from "../../../concurrency/entry-point.js";
import { removeFileLocksOf } from "../../../concurrency/file-lock.js";
import { refuseOwnStorages } from "../../../configuration/to-parameters.js";
import { workspaceRootOf } from "../../../configuration/workspace-root.js";
import { realPathOf } from "../../local-paths.js";
import type { ProjectContext } from "../../project/context.js";
import { findScript } from "../code/script.js";
import { SCRIPT_NAMES } from "../code/script-names.js";
import { stateFolderOf } from "../engine/state.js";
import type { BuildOptions, BuildReport, TargetNames } from "../report.js";
import { FailureWatch } from "./after-failure.js";
import { type BuildMessage, type BuildRequest, MessageDecoder } from "./messages.js";
import { nextChange } from "./next-change.js";
import { type DiskSnapshot, emptySnapshot, signaturesOf } from "./snapshot.js";

export interface WatchOptions extends BuildOptions {
  /** Stops the build under way, and ends the watch. */
  readonly signal?: AbortSignal | undefined;
  /** Called with a path that has changed, before the build that it causes. */
  readonly onChange?: ((path: string) => void) | undefined;
  readonly onBuilt?: ((report: BuildReport) => void) | undefined;
  /** Gets what `build` would have rejected with. The watch goes on. */
  readonly onFailed?: ((error: Error) => void) | undefined;
}

const PROJECT_FILES = ["package.json", "rookery.lock", "rookery.config.json", ...SCRIPT_NAMES];
/** How long a build gets to stop before it is killed. */
const STOP_MS = 3000;

export async function watchBuild(project: ProjectContext, target: TargetNames, options: WatchOptions): Promise<void> {
  refuseOwnStorages(project.configuration.storages, "watchBuild cannot use it: each build runs in a new process");
  const { signal, jobs, profile, queue, frozen, overlay, filter, recursive } = options;
  const request = { settings: project.settings, target, jobs, profile, queue, frozen, overlay, filter, recursive };
  const projectFiles = PROJECT_FILES.map((name) => join(project.folder, name));
  const failures = new FailureWatch();
  const isStopped = (): boolean => signal?.aborted === true;
  while (!isStopped()) {
    const always = signaturesOf(projectFiles);
    const { snapshot = emptySnapshot(), report, failure } = await buildInChild(project, request, options);
    if (isStopped()) return;
    const seen = { ...snapshot, files: new Map([...always, ...snapshot.files]) };
    seen.roots.add(realPathOf(project.folder));
    if (failure) await failures.widen(seen, () => options.onFailed?.(failure));
    else if (report) options.onBuilt?.(report);
    const changed = await nextChange(seen, signal);
    if (changed === undefined) return;
    failures.restart(seen, changed);
    options.onChange?.(changed);
  }
}

async function buildInChild(
  project: ProjectContext,
  request: BuildRequest,
  { signal, output, errorOutput = output, onTask, onWarning }: WatchOptions,
): Promise<{ snapshot?: DiskSnapshot; report?: BuildReport | undefined; failure?: Error }> {
  const child = fork(entryPointPath("repository/build/watch/child.js"), {
    serialization: "advanced",
    execArgv: [],
    stdio: ["ignore", "pipe", "inherit", "ipc"],
  });
  // The script's own output goes through this process's stream, which the host program may have intercepted.
  child.stdout?.on("data", (chunk: Buffer) => process.stdout.write(chunk));
  const decoder = new MessageDecoder();
  let end: Extract<BuildMessage, { kind: "end" }> | undefined;
  child.on("message", (message: BuildMessage) => {
    if (message.kind === "output") output?.write(message.chunk);
    else if (message.kind === "errorOutput") errorOutput?.write(message.chunk);
    else if (message.kind === "warning") onWarning?.(message.message);
    else if (message.kind === "task") onTask?.(decoder.task(message.task));
    else end ??= message;
  });
  // As JSON, which turns a URL among the settings into its text.
  child.send(JSON.stringify(request), () => undefined);

  let cancelCleanUp: (() => void) | undefined;
  const stop = (): void => {
    cancelCleanUp = cleanUpAtExit(() => {
      child.kill("SIGKILL");
      releaseLocksOf(child.pid, project);
    });
    if (child.connected) child.disconnect();
    setTimeout(() => child.kill("SIGKILL"), STOP_MS).unref();
  };
  signal?.addEventListener("abort", stop);
  await Promise.all([once(child, "exit"), once(child, "disconnect")]).finally(() => {
    signal?.removeEventListener("abort", stop);
    cancelCleanUp?.();
  });
  if (child.signalCode) releaseLocksOf(child.pid, project);

  if (!end) {
    const status = child.signalCode ?? `status ${String(child.exitCode)}`;
    return { failure: new RookeryError("BUILD_FAILED", `The build's process ended early, with ${status}`) };
  }
  const { snapshot, failure, report } = end;
  if (failure) return { snapshot, failure: decoder.failure(failure, report) };
  return { snapshot, report: report && decoder.report(report) };
}

/** A build that a signal has ended could not do this itself. */
function releaseLocksOf(processId: number | undefined, { folder, configuration }: ProjectContext): void {
  try {
    const [script, root] = [findScript(configuration.cwd), workspaceRootOf(folder)];
    removeFileLocksOf(processId, stateFolderOf(script === undefined ? root : dirname(script)));
    removeFileLocksOf(processId, root);
  } catch {
    // The script or the manifest is broken by now. The lock of a dead process blocks nobody.
  }
}
