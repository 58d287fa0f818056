declare module "@npmcli/run-script" {
  interface Options {
    readonly event: string;
    readonly args: readonly string[];
    readonly path: string;
    readonly pkg: object;
    readonly env: NodeJS.ProcessEnv;
    readonly stdio: "inherit";
  }

  export default function runScript(options: Options): Promise<unknown>;
}

// That entry point hides the process that it starts, so a script could not be aborted. An install uses its parts.
declare module "@npmcli/run-script/lib/make-spawn-args.js" {
  interface Options {
    readonly event: string;
    readonly cmd: string;
    readonly path: string;
    readonly binPaths: readonly string[];
    readonly env: NodeJS.ProcessEnv;
  }

  export default function makeSpawnArgs(options: Options): [string, unknown, { env: NodeJS.ProcessEnv }];
}

declare module "@npmcli/run-script/lib/package-envs.js" {
  /** The `npm_package_` variables. */
  export default function packageEnvs(json: object): Record<string, string>;
}
