import { resolve } from "node:path";
import { quote, RookeryError } from "../bundle/errors.js";
import { DEFAULT_LIMITS, type Limits } from "../bundle/limits.js";
import { openDataFolder } from "./data-folder.js";
import { createApp } from "./http/app.js";
import { listen, type Listener } from "./http/listener.js";

export interface ServerOptions {
  /** The folder that holds all of the server's state. It is made if it is missing. */
  readonly data: string;
  /** By default 0, which takes any free port. */
  readonly port?: number | undefined;
  /** By default 127.0.0.1, which no other machine can reach. */
  readonly host?: string | undefined;
  /** The administrator's token. It retires the one that this option set before. */
  readonly adminToken?: string | undefined;
  /** Bounds on what may be published. Those left out keep their defaults. */
  readonly limits?: Partial<Limits> | undefined;
  /** Hears why a request was answered with 500. By default that goes to standard error. */
  readonly onError?: ((error: unknown) => void) | undefined;
}

export interface RunningServer {
  /** Such as `http://127.0.0.1:4873`. */
  readonly url: string;
  /** The administrator's token, if this start had to make one. It cannot be had again. */
  readonly generatedAdminToken: string | undefined;
  /** Stops listening, gives the requests under way five seconds to finish, and closes the catalog. */
  close(): Promise<void>;
}

/** Starts a bundle server, and resolves once it listens. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const { data, port = 0, host = "127.0.0.1", adminToken, onError = console.error } = options;
  checkOptions(options);
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const folder = await openDataFolder(resolve(data));

  let listener: Listener | undefined;
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => (closing ??= Promise.resolve(listener?.close()).then(() => folder.close()));
  try {
    listener = await listen(createApp(folder, limits, onError), host, port);
    // Tokens come last, so that a start that fails neither retires one nor makes one that nobody gets to see.
    if (adminToken !== undefined) await folder.tokens.configureAdministrator(adminToken);
    return { url: listener.url, generatedAdminToken: await folder.tokens.generateFirst(), close };
  } catch (error) {
    await close();
    throw error;
  }
}

function checkOptions({ data, port = 0, host, adminToken, limits = {} }: ServerOptions): void {
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_CONFIGURATION", message);
  if (!data) throw invalid("The data folder must be named");
  if (!Number.isInteger(port) || port < 0 || port > 65_535) throw invalid(`The port must be 0 to 65535, not ${port}`);
  // To Node an empty host means every address, which is not what an unset variable in a script should do.
  if (host === "") throw invalid("The host must not be empty");
  if (adminToken !== undefined && !/^[!-~]+$/.test(adminToken)) {
    throw invalid("The administrator's token must be printable ASCII without spaces, to fit in a header");
  }
  for (const [name, value] of Object.entries(limits)) {
    if (!Object.hasOwn(DEFAULT_LIMITS, name)) throw invalid(`There is no limit ${quote(name)}`);
    if (!Number.isSafeInteger(value) || value < 1) throw invalid(`The limit ${name} must be a whole number above 0`);
  }
}
