import { createRequire } from "node:module";
import { dirname } from "node:path";
import { messageOf, RookeryError } from "../../bundle/errors.js";

export interface NpmRegistry {
  readonly url: string;
  /** The token that npm keeps for that address. */
  readonly token: string | undefined;
  /** Whether it is the address that npm falls back on when nobody has chosen one. */
  readonly isBuiltIn: boolean;
}

/** The part of `@npmcli/config` that we use. The package has no types. */
type NpmConfigClass = new (options: object) => {
  readonly defaults: { readonly registry: string };
  load(): Promise<void>;
  get(key: "registry"): unknown;
  getCredentialsByURI(url: string): { readonly token?: string };
};

/** The registry that `npm` would use in that folder. */
export async function readNpmRegistry(cwd: string, env: NodeJS.ProcessEnv): Promise<NpmRegistry> {
  const require = createRequire(import.meta.url);
  const NpmConfig = require("@npmcli/config") as NpmConfigClass;
  const config = new NpmConfig({
    ...(require("@npmcli/config/lib/definitions/index.js") as object),
    // npm's own folder is unknown here. This one holds no `npmrc`, so nothing is read in its place.
    npmPath: dirname(require.resolve("@npmcli/config")),
    argv: [],
    // Loading writes npm's settings into the environment that it is given.
    env: { ...env },
    cwd,
  });
  try {
    await config.load();
    const url = String(config.get("registry")).replace(/\/?$/, "/");
    const token = URL.canParse(url) ? config.getCredentialsByURI(url).token : undefined;
    return { url, token, isBuiltIn: url === config.defaults.registry };
  } catch (cause) {
    throw new RookeryError("INVALID_CONFIGURATION", `npm's configuration cannot be read: ${messageOf(cause)}`, {
      hint: "Mend it, or name a server with --server.",
      cause,
    });
  }
}
