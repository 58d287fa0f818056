import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Updates the lists of Debian's packages, and gives a function that runs apt-get as root. */
export function openApt(purpose) {
  if (!existsSync("/usr/bin/apt-get")) throw new Error(`${purpose}, which needs Debian or Ubuntu`);
  const sudo = process.getuid() === 0 ? [] : ["sudo"];
  const aptGet = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-y", "-o", "DPkg::Lock::Timeout=300"];
  const [command, ...leading] = [...sudo, ...aptGet];
  const apt = (...args) => execFileSync(command, [...leading, ...args], { stdio: ["ignore", "ignore", "inherit"] });
  apt("update");
  return apt;
}

/** Puts a package's files in a folder, and runs none of its scripts. Gives what it depends on. */
export function unpackDebian(name, folder) {
  const cwd = mkdtempSync(join(tmpdir(), "rookery-debs-"));
  const run = (command, ...args) =>
    execFileSync(command, args, { cwd, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
  try {
    run("apt-get", "download", name);
    const [file] = readdirSync(cwd);
    mkdirSync(folder, { recursive: true });
    run("dpkg-deb", "--extract", file, folder);
    return run("dpkg-deb", "--field", file, "Depends").trim().split(", ");
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
