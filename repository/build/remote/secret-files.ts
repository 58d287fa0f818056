// The files that must not reach the server or a worker by accident.
import { posix } from "node:path";

const REGISTRY_SETTINGS = /^(?:\.npmrc|\.yarnrc(?:\.yml)?|\.?bunfig\.toml|rookery\.config\.json)$/;
const OTHER_SECRETS = /^(?:\.env(?:\..*|rc)?|\.netrc|.*\.(?:pem|key))$/;
/** A value that starts with a dollar sign only names a variable. */
const CREDENTIAL = /(?:auth|authident|token|password)["']?\s*[=: ]\s*["']?[^\s"'$=:]|:\/\/[^/\s$]+@/i;

/** Such a file goes along only as an input. */
export function mayBeSecret(path: string): boolean {
  const name = posix.basename(path);
  return REGISTRY_SETTINGS.test(name) || OTHER_SECRETS.test(name);
}

/** Such a file never goes along. */
export function holdsRegistryToken(path: string, read: () => string | undefined): boolean {
  return REGISTRY_SETTINGS.test(posix.basename(path)) && CREDENTIAL.test(read() ?? "");
}
