#!/usr/bin/env node
// The entry point. `--version`, and an `install` with nothing to do, are run so often that they skip loading commander.
import { rookeryVersion } from "../bundle/platform.js";

/** Matches the arguments joined by line feeds. Any other flag needs commander to parse it. */
const PLAIN_INSTALL = /^install(?:\n--frozen|\n--offline|\n--server[\n=]https?:\S+)*$/;

// A reader that has seen enough, such as `head`, closes the pipe. That is no failure of ours.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") return;
  void import("./failure.js").then(({ reportFailure }) => (process.exitCode = reportFailure(error, { json: false })));
});
// A failure to write to standard error cannot be reported anywhere.
process.stderr.on("error", () => undefined);

const words = process.argv.slice(2).join("\n");
if (words === "--version" || words === "-V") {
  process.stdout.write(`${rookeryVersion()}\n`);
} else {
  const options = { ownScripts: "auto", frozen: process.argv.includes("--frozen") } as const;
  const isDone = PLAIN_INSTALL.test(words) && (await import("./install-report.js")).reportIfInstalled({}, options);
  if (!isDone) await import("./program.js");
}
