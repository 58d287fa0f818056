import { BuildFiles, type BuildFilesOptions } from "../../../../repository/build/files/build-files.js";
import type { BuildConfig } from "../../../../repository/build/files/config.js";
import type { FileInput, FileOutput, FileRecorder } from "../../../../repository/build/files/records.js";
import type { TaskFiles } from "../../../../repository/build/files/task-files.js";

/** In these tests, a bundle's spec is the path of its folder. */
export function buildFilesIn(folder: string, config?: BuildConfig, more?: Partial<BuildFilesOptions>): BuildFiles {
  return new BuildFiles({ folder, config, bundleFolder: (spec) => Promise.resolve(spec), ...more });
}

export interface Run {
  readonly files: TaskFiles;
  readonly claims: string[];
  readonly warnings: string[];
  readonly outputs: FileOutput[];
  /** Why the task would run again, once its records have been stored and read back. */
  changesIn(build: BuildFiles): Promise<string[]>;
}

/** One task's use of files. */
export function runIn(build: BuildFiles, earlier: readonly FileOutput[] = []): Run {
  const inputs: FileInput[] = [];
  const outputs: FileOutput[] = [];
  const claims: string[] = [];
  const warnings: string[] = [];
  const earlierOutput: FileRecorder["earlierOutput"] = (place) => earlier.find(({ location }) => location === place);
  const files = build.filesFor({
    input: (input) => inputs.push(input),
    output: (output) => outputs.push(output),
    claim: (location) => void claims.push(location),
    earlierOutput,
    isLeftOver: (location) => earlierOutput(location) !== undefined,
    warn: (message) => void warnings.push(message),
  });
  async function changesIn(later: BuildFiles): Promise<string[]> {
    const records = JSON.parse(JSON.stringify([...inputs, ...outputs])) as (FileInput | FileOutput)[];
    const changes = await Promise.all(records.map(async (record) => later.changeOf(record)));
    return changes.filter((change) => change !== undefined);
  }
  return { files, claims, warnings, outputs, changesIn };
}
