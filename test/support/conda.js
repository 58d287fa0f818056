import { execFileSync } from "node:child_process";
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const PREFIXES = fileURLToPath(new URL("../../node_modules/.cache/conda", import.meta.url));

/** The folder that holds conda-forge's build of a program, which is installed when it is first asked for. */
export function condaPrefix(name, version) {
  const prefix = join(PREFIXES, `${name}-${version}`);
  const finished = join(prefix, ".installed");
  if (existsSync(finished)) return prefix;

  console.error(`Installing ${name} ${version} from conda-forge`);
  rmSync(prefix, { recursive: true, force: true });
  const flags = ["--yes", "--quiet", "--prefix", prefix, "--override-channels", "--channel", "conda-forge"];
  try {
    execFileSync("micromamba", ["create", ...flags, `${name}=${version}`], { stdio: ["ignore", 2, 2] });
  } catch (cause) {
    if (cause.code !== "ENOENT") throw cause;
    throw new Error(`${name} comes from conda-forge, which needs micromamba on the PATH`, { cause });
  }
  writeFileSync(finished, "");
  return prefix;
}
