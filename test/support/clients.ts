// Other people's clients, each with a home of its own whose settings name one registry and no other.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { isolated, peer } from "../../bench/harness/peers.js";
import { temporaryFolder } from "./bundles.js";

export type ClientName = "npm" | "pnpm" | "yarn1" | "yarn4" | "bun";

export interface Client {
  readonly home: string;
  /**
   * Gives the standard output, and throws all output on a failure. `answers` are typed, each once its prompt shows.
   * `watch` gets the standard output so far, whenever there is more.
   */
  run(
    command: string,
    cwd?: string,
    answers?: Readonly<Record<string, string>>,
    watch?: (output: string) => void,
  ): Promise<string>;
}

export function clientOf(name: ClientName, registry: string, token?: string): Client {
  const login = token === undefined ? "" : `${registry.slice("http:".length)}/:_authToken=${token}\n`;
  // Without always-auth, Yarn 1 keeps its token for scoped names.
  const alwaysAuth = name === "yarn1" && token !== undefined ? "always-auth=true\n" : "";
  const home = temporaryFolder({ ".npmrc": `registry=${registry}/\nfetch-retries=0\n${login}${alwaysAuth}` });
  const env = { ...isolated(home, `${registry}/`), ...yarnSettings(name, home, registry, token) };
  const executable = name === "npm" ? name : peer(name);

  const run: Client["run"] = async (command, cwd = home, answers = {}, watch) => {
    const child = spawn(executable, command.split(" "), { cwd, env, timeout: 120_000 });
    const unasked = new Map(Object.entries(answers));
    let [stdout, stderr] = ["", ""];
    function answerPrompts(): void {
      for (const [prompt, answer] of unasked) {
        if (stdout.includes(prompt) && unasked.delete(prompt)) child.stdin.write(`${answer}\n`);
      }
      if (unasked.size === 0) child.stdin.end();
    }
    child.stderr.setEncoding("utf8").on("data", (text: string) => (stderr += text));
    child.stdout.setEncoding("utf8").on("data", (text: string) => (stdout += text));
    child.stdout.on("data", answerPrompts).on("data", () => watch?.(stdout));
    answerPrompts();
    const [status] = await once(child, "close");
    if (status !== 0) throw new Error(`${name} ${command} ended with ${status}:\n${stdout}${stderr}`);
    return stdout;
  };
  return { home, run };
}

/** The Yarns have settings of their own, whose defaults name public hosts. */
function yarnSettings(name: ClientName, home: string, registry: string, token: string | undefined): NodeJS.ProcessEnv {
  if (name === "yarn1") {
    return {
      YARN_REGISTRY: `${registry}/`,
      YARN_DISABLE_SELF_UPDATE_CHECK: "true",
      // As root, it ignores HOME without these two.
      FAKEROOTKEY: "1",
      YARN_CACHE_FOLDER: join(home, "cache"),
    };
  }
  if (name !== "yarn4") return {};
  return {
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_UNSAFE_HTTP_WHITELIST: new URL(registry).hostname,
    YARN_ENABLE_TELEMETRY: "false",
    YARN_ENABLE_HARDENED_MODE: "false",
    YARN_ENABLE_IMMUTABLE_INSTALLS: "false",
    YARN_NODE_LINKER: "node-modules",
    // By default it refuses any version that is less than a day old.
    YARN_NPM_MINIMAL_AGE_GATE: "0",
    ...(token !== undefined && { YARN_NPM_AUTH_TOKEN: token, YARN_NPM_ALWAYS_AUTH: "true" }),
  };
}
