#!/usr/bin/env node
// Scripts run `--version` and `install` all day, mostly with nothing to do. Both are answered before the parser loads.
import { rookeryVersion } from "../bundle/platform.js";

const PLAIN_INSTALL = /^install(?:\n--frozen|\n--offline|\n--server[\n=]https?:\S+)*$/;

// A reader that has seen enough, such as `head`, closes the pipe. That is no failure of ours.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  void import("./failure.js").then(({ reportFailure }) => (process.exitCode = reportFailure(error, { json: false })));
});
// Where notes cannot be written, there is nowhere to say so.
process.stderr.on("error", () => undefined);

const words = process.argv.slice(2).join("\n");
if (words === "--version" || words === "-V") {
  process.stdout.write(`${rookeryVersion()}\n`);
} else {
  const options = { ownScripts: "auto", frozen: process.argv.includes("--frozen") } as const;
  const isDone = PLAIN_INSTALL.test(words) && (await import("./install-report.js")).reportIfInstalled({}, options);
  if (!isDone) await import("./program.js");
}
