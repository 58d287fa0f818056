#!/usr/bin/env node
// Scripts run `install` all day, mostly with nothing to do. Its plain forms are answered before the parser is loaded.
import { codeOf } from "../bundle/errors.js";

const PLAIN_INSTALL = /^install(?:\n--frozen|\n--offline|\n--server[\n=]https?:\S+)*$/;

// A reader that has seen enough, such as `head`, closes the pipe. That is no failure of ours.
process.stdout.on("error", (error) => {
  if (codeOf(error) === "EPIPE") return;
  void import("./failure.js").then(({ reportFailure }) => (process.exitCode = reportFailure(error, { json: false })));
});
// Where notes cannot be written, there is nowhere to say so.
process.stderr.on("error", () => undefined);

const isPlainInstall = PLAIN_INSTALL.test(process.argv.slice(2).join("\n"));
const isDone = isPlainInstall && (await import("./install-report.js")).reportIfInstalled();
if (!isDone) await import("./program.js");
