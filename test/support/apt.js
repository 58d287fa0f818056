import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";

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
