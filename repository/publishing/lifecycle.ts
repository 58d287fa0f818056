// The scripts that npm runs around packing, publishing and versioning a folder.
import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { isJsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import type { Manifest } from "../../bundle/manifest.js";
import { npmFlag, type NpmSettings } from "../../configuration/npm/setting.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import { runScript } from "../layout/install-scripts.js";
import { type ProgressOptions, stepReporter } from "../progress.js";
import { readProjectManifest } from "../project/workspace/manifest.js";
import { Workspace } from "../project/workspace/workspace.js";

export interface LifecycleOptions extends ProgressOptions {
  /** Run a folder's scripts, such as `prepack`, as the command does. If it is left out, they are named in a warning. */
  readonly ownScripts?: boolean | undefined;
  /** Run none even so. By default npm's `ignore-scripts` setting, or the workspace's `ignoreScripts`. */
  readonly ignoreScripts?: boolean | undefined;
}

interface LifecycleContext {
  readonly limits: Limits;
  readonly npm: NpmSettings;
  /** Tells the scripts what the command was asked, in npm's variables. */
  readonly env: NodeJS.ProcessEnv;
  /** The folder's workspace, if it has been read. */
  readonly workspace?: Workspace | undefined;
}

/** An environment variable with a line for each script that this process runs inside of. */
const RUNNING = "PACKING_ROOKERY_SCRIPTS";
const BEFORE_PUBLISHING = "Nothing was published. --ignore-scripts skips the scripts.";

export class FolderLifecycle {
  readonly #notRun: string[] = [];
  readonly #warnings: string[] = [];

  constructor(
    readonly folder: string,
    private readonly options: LifecycleOptions,
    private readonly context: LifecycleContext,
  ) {}

  get warnings(): string[] {
    const notRun = `the scripts of ${this.folder} are not run: ${this.#notRun.join(", ")}; to run them, pass ownScripts`;
    return this.#notRun.length > 0 ? [...this.#warnings, notRun] : this.#warnings;
  }

  /** As it is now, since a script may rewrite it. Undefined if there is none, which packing reports. */
  readManifest(): Manifest | undefined {
    const { folder, context } = this;
    return existsSync(join(folder, "package.json")) ? readProjectManifest(folder, context.limits) : undefined;
  }

  beforePublishing(): Promise<void> {
    return this.#run(["prepublishOnly"], this.readManifest(), BEFORE_PUBLISHING);
  }

  async aroundPacking<Result>(pack: () => Promise<Result>): Promise<Result> {
    // `prepack` may strip the manifest of its scripts, and leave it to `postpack` to put them back.
    const manifest = this.readManifest();
    await this.#run(["prepack", "prepare"], manifest, BEFORE_PUBLISHING);
    const packed = await pack();
    await this.#run(["postpack"], manifest, BEFORE_PUBLISHING);
    return packed;
  }

  /** `outcome` is what a failure says of the bundle. */
  afterPublishing(outcome: string): Promise<void> {
    return this.#run(["publish", "postpublish"], this.readManifest(), outcome);
  }

  /** `outcome` is what a failure says of the files. */
  atVersioning(event: "preversion" | "version" | "postversion", outcome: string): Promise<void> {
    return this.#run([event], this.readManifest(), outcome);
  }

  async #run(events: readonly string[], manifest: Manifest | undefined, hint: string): Promise<void> {
    const { folder, options } = this;
    if (!manifest || !isJsonObject(manifest.json.scripts) || options.ownScripts === false) return;
    for (const event of events) {
      const command = manifest.json.scripts[event];
      if (typeof command !== "string" || command.trim() === "" || this.#ignoresScripts()) continue;
      const mark = JSON.stringify([realpathSync(folder), event]);
      if (!options.ownScripts) this.#notRun.push(event);
      else if (this.#isRunning(event, mark)) {
        this.#warnings.push(`skipped the ${event} script of ${folder}, which called this command and would loop`);
      } else {
        stepReporter(options, "starting")(`${event} of ${manifest.id.toString()}`);
        const env = { ...this.context.env, [RUNNING]: `${process.env[RUNNING] ?? ""}${mark}\n` };
        const binPaths = [folder, workspaceRootOf(folder)].map((each) => join(each, "node_modules", ".bin"));
        await runScript({ event, command, folder, manifest, binPaths, env, output: "stderr", hint });
      }
    }
  }

  #ignoresScripts(): boolean {
    const { npm, limits, workspace } = this.context;
    const chosen = this.options.ignoreScripts ?? npmFlag(npm, "ignore-scripts");
    if (chosen !== undefined || !this.options.ownScripts) return chosen ?? false;
    return (workspace ?? Workspace.read(workspaceRootOf(this.folder), limits)).policy.scripts.ignoreAll;
  }

  /** Either Rookery started it, or another tool did, as in `npm run publish`. */
  #isRunning(event: string, mark: string): boolean {
    const { [RUNNING]: running = "", npm_lifecycle_event: outerEvent, npm_package_json: outerManifest } = process.env;
    if (running.split("\n").includes(mark)) return true;
    return outerEvent === event && outerManifest === join(realpathSync(this.folder), "package.json");
  }
}
