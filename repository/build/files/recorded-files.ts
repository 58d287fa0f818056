import { RookeryError } from "../../../bundle/errors.js";
import { decodeText, parseJson } from "../../../bundle/json.js";
import { MiB, type SizeLimit } from "../../../bundle/whole-file.js";
import { withTee } from "../output/tee.js";
import { checkFilter, slipsInListing } from "./list-filter.js";
import type { FileRecorder } from "./records.js";
import type { ListFilter, TaskFiles } from "./task-files.js";
import { type SharedFiles, TaskInputs } from "./task-inputs.js";
import { TaskOutputs } from "./task-outputs.js";

/** A string holds little more. */
const WHOLE_TEXT: SizeLimit = { bytes: 511 * MiB, code: "FILE_SYSTEM", hint: "Read it with `readStream`." };

/** A task's `context.files`. Its methods need no `this`, so they can be passed around. */
export function recordedFiles(shared: SharedFiles, recorder: FileRecorder): TaskFiles {
  const inputs = new TaskInputs(shared, recorder);
  const outputs = new TaskOutputs(shared, recorder, inputs);
  const read = (text: string, limit?: SizeLimit): ReturnType<TaskInputs["read"]> =>
    inputs.attempt("read", text, (path) => inputs.read(path, limit));
  const warnIfEmpty = <Entry>(listed: Entry[], slips: () => string[]): Entry[] => {
    if (listed.length === 0) for (const slip of slips()) recorder.warn(slip);
    return listed;
  };

  return {
    readText: async (path) => decodeFile((await read(path, WHOLE_TEXT)).bytes),
    readBytes: async (path) => (await read(path)).bytes,
    readStream: (text) => inputs.attempt("read", text, (path) => inputs.stream(path)),
    async compute(path, computation) {
      const { bytes, hash } = await read(path);
      return shared.computations.compute(computation, bytes, hash);
    },
    // Parsing again is quicker than copying, and gives each task its own data all the same.
    readJson: async <Data>(path: string) => parseFile((await read(path, WHOLE_TEXT)).bytes, path) as Data,
    exists: (text) => inputs.attempt("look for", text, (path) => inputs.exists(path)),
    attributes: (text) => inputs.attempt("look at", text, (path) => inputs.attributes(path)),
    async list(where: string | readonly string[], filter?: ListFilter) {
      if (!filter) return inputs.list({ wildcards: textsIn(where, "The wildcards of list()") });
      const { extensions, visit } = checkFilter(filter);
      const folder = where as string;
      if (visit) {
        const visited = await inputs.attempt("list", folder, (path) => inputs.visit(path, { extensions, visit }));
        return warnIfEmpty(visited, () => slipsInListing(folder));
      }
      const listed = await inputs.list({ folder, ...(extensions && { extensions }) });
      const endingIn = (suffix: string): readonly string[] =>
        shared.listings.of({ folder, extensions: [suffix] }).result().paths;
      return warnIfEmpty(listed, () => slipsInListing(folder, filter.extension, endingIn));
    },
    async listFolder(folder) {
      const entries = await inputs.attempt("list", folder, (path) => inputs.listFolder(path));
      return warnIfEmpty(entries, () => slipsInListing(folder));
    },
    write: withTee(
      (text, content, options) => inputs.attempt("write", text, (path) => outputs.write(path, content, options)),
      (message) => recorder.warn(message),
    ),
    localPath: (text) => inputs.attempt("find", text, (path) => inputs.localPath(path)),
    async declare({ read = [], written = [] }) {
      for (const text of textsIn(written, "What a tool wrote")) {
        await inputs.attempt("write", text, (path) => outputs.declare(path));
      }
      for (const text of textsIn(read, "What a tool read")) {
        await inputs.attempt("read", text, (path) => inputs.declare(path));
      }
    },
  };
}

/** UTF-8, unless a byte-order mark says otherwise. The mark is dropped. */
export function decodeFile(bytes: Buffer): string {
  const mark = bytes.length < 2 ? 0 : bytes.readUInt16BE();
  return mark === 0xfffe || mark === 0xfeff ? decodeText(bytes) : bytes.toString().replace(/^\uFEFF/, "");
}

export function parseFile(bytes: Buffer, path: string): unknown {
  return parseJson(decodeText(bytes), { path, code: "INVALID_JSON" });
}

function textsIn(value: unknown, subject: string): string[] {
  const texts: unknown[] = [value].flat();
  if (texts.every((text) => typeof text === "string")) return texts;
  throw new RookeryError("INVALID_PATH", `${subject} must be a text or a list of texts`);
}
