// The package's entry point hides the process that it starts, so a script could not be aborted. We use its parts.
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
