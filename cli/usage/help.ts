// The program's own help. It names the commands without describing each, so that it fits a screen of 80 by 24.
import { COMMAND_GROUPS } from "../commands/index.js";

export function programHelp(): string {
  return [
    "Usage: rookery <command> [options]",
    "Install, run, build, publish and host bundles for Node.js.",
    "",
    ...Object.entries(COMMAND_GROUPS).flatMap(([heading, group]) => [
      `${heading}:`,
      `  ${Object.keys(group).join("  ")}`,
    ]),
    "",
    "rookery <command> --help describes a command. -V or --version prints ours.",
    "",
  ].join("\n");
}
