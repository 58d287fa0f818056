declare module "@npmcli/run-script" {
  interface Options {
    readonly event: string;
    readonly cmd: string;
    readonly path: string;
    readonly pkg: object;
    readonly binPaths: readonly string[];
    readonly env: NodeJS.ProcessEnv;
  }

  /** Rejects with an error that has the script's `code`, `signal`, `stdout` and `stderr`. */
  export default function runScript(options: Options): Promise<unknown>;
}
