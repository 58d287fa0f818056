// The process of one build under watch. Node cannot forget a module, so only a new process sees an edited one.
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { codeOf, messageOf, RookeryError } from "../../../bundle/errors.js";
import { readConfiguration } from "../../../configuration/configuration.js";
import { openRepository } from "../../repository.js";
import { OutputStream } from "../output/output-stream.js";
import { BuildFailedError, type BuildReport } from "../report.js";
import { type BuildMessage, type BuildRequest, MessageEncoder } from "./messages.js";
import { observeOverlaySources } from "./overlay-sources.js";
import { ABSENT, emptySnapshot, observerFor } from "./snapshot.js";

/** How long tasks get to end after the watcher has gone. */
const GRACE_MS = 2000;

const snapshot = emptySnapshot();
const encoder = new MessageEncoder();
const stop = new AbortController();

process.on("disconnect", () => {
  stop.abort();
  setTimeout(() => process.exit(1), GRACE_MS);
});
// A terminal sends Ctrl-C to this process too, but the watcher decides when to stop.
process.once("SIGINT", () => undefined);
process.on("uncaughtException", (cause) => {
  // A second listener means that the build has attributed the error to a task.
  if (process.listenerCount("uncaughtException") > 1) return;
  const message = `The build was ended by an error outside any task: ${messageOf(cause)}`;
  fail(new RookeryError("BUILD_FAILED", message, { cause }));
});

const [request] = (await once(process, "message")) as [string];
// Otherwise the channel would keep the event loop alive, and a build that is stuck would never be detected.
process.channel?.unref();
await build(JSON.parse(request) as BuildRequest).then(
  (report) => send({ kind: "end", snapshot, report: encoder.report(report) }, exit),
  fail,
);

async function build({ settings, target, ...options }: BuildRequest): Promise<BuildReport> {
  const observer = observerFor(snapshot);
  const onWarning = (message: string): void => send({ kind: "warning", message });
  // Before the repository is opened, which is when the params bundles are packed.
  if (options.overlay) await observeOverlaySources(readConfiguration(settings).storages, observer);
  const repository = await openRepository({ ...settings, onWarning, onNotice: onWarning });
  try {
    return await repository.build(target, {
      ...options,
      signal: stop.signal,
      output: streamAs("output"),
      errorOutput: streamAs("errorOutput"),
      onTask: (task) => send({ kind: "task", task: encoder.task(task) }),
      onWarning,
      observer,
    });
  } finally {
    await repository.close();
  }
}

function streamAs(kind: "output" | "errorOutput"): OutputStream {
  return new OutputStream((chunk) => send({ kind, chunk }));
}

function fail(error: unknown): void {
  const missing = missingModuleOf(error);
  if (missing !== undefined && !snapshot.files.has(missing)) snapshot.files.set(missing, ABSENT);
  const report = error instanceof BuildFailedError ? encoder.report(error.report) : undefined;
  send({ kind: "end", snapshot, report, failure: encoder.failure(error) }, exit);
}

/** The file that a failed import was looking for. It is watched, since creating it fixes the build. */
function missingModuleOf(error: unknown): string | undefined {
  if (error instanceof RookeryError) return missingModuleOf(error.cause);
  const url = error instanceof Error && "url" in error ? String(error.url) : "";
  return codeOf(error) === "ERR_MODULE_NOT_FOUND" && url.startsWith("file:") ? fileURLToPath(url) : undefined;
}

/** `sent` is called even if the watcher has gone. */
function send(message: BuildMessage, sent: () => void = () => undefined): void {
  process.send?.(message, undefined, undefined, sent);
}

/** Whatever the tasks have left open must not hold up the next build. */
function exit(): void {
  process.exit();
}
