// The worker job that reads from a tarball what decides an install: its manifests, its scripts and the files they use.
import { posix } from "node:path";
import { type ArchiveOptions, type Chunks, collect, walkArchive } from "../../../../../bundle/archive/walk.js";
import { BundleFiles, type FileFacts } from "../../../../../bundle/inspect/contents.js";
import { BUNDLED_MANIFEST, bundledFieldsIn, installScriptsOf } from "../../../../../bundle/inspect/install-scripts.js";
import { prepareLexers } from "../../../../../bundle/inspect/lex.js";
import type { JsonObject } from "../../../../../bundle/json.js";
import { listedManifest } from "../../../../publish/listed-manifest.js";
import { charsetOfFile } from "../../file-type.js";
import { COMMAND, declaredIn, type DeclaredValues } from "./fields.js";
import { InstallReach, scriptsStartedBy } from "./install-reach.js";

export const INSTALL_SCRIPT = "Install script";
export const STARTED_SCRIPT = "Script that an install script starts";
export const INSTALL_FILE = "File that an install script uses";
export const BUNDLED_PACKAGE = "Bundled package";

/** How much text is kept for following install scripts: in all, and of one file. */
const KEPT_BYTES = 64 * 1024 * 1024;
const KEPT_BYTES_EACH = 8 * 1024 * 1024;
const MAY_NAME_FILES = /(?:\.(?:[cm]?js|(?<!\.d\.)[cm]?ts|(?:ba)?sh|py|cmd|bat|ps1|gypi?)|(?:^|\/)[^./]+)$/;

export interface Declarations {
  readonly values: DeclaredValues;
  /** The paths of the files whose content matters as much, by the label of their kind. */
  readonly files: ReadonlyMap<string, readonly string[]>;
  /** Whether an install script picks files in a way that reading it cannot follow. */
  readonly mayUseAnyFile: boolean;
}

/** What is kept of one file: the fields of a `package.json`, or the bytes of a script. */
interface Kept {
  readonly json?: JsonObject;
  readonly bytes?: Buffer;
}

/** The bundle's own package, or one that is packed inside it. */
interface Package {
  /** Empty, or with a slash at the end. */
  readonly folder: string;
  readonly json: JsonObject;
}

export async function readDeclarations(options: ArchiveOptions, tarball: Chunks): Promise<Declarations> {
  let room = KEPT_BYTES;
  const walked = await walkArchive<Kept>(tarball, options, async ({ path, size }, content) => {
    if (size > KEPT_BYTES_EACH) return {};
    if (posix.basename(path) === "package.json")
      return { json: bundledFieldsIn(await collect(content), options.limits) };
    if (size > room || !MAY_NAME_FILES.test(path)) return {};
    room -= size;
    return { bytes: await collect(content) };
  });
  const kept = new Map(walked.files.map(({ file, kept }) => [file.path, kept]));
  const bundled = [...kept].flatMap(([path, { json }]): Package | [] => {
    const folder = BUNDLED_MANIFEST.exec(path)?.[1];
    return folder && json ? { folder, json } : [];
  });
  await prepareLexers();
  const scripts = scriptsOf(walked.manifest.name, [{ folder: "", json: walked.manifest.json }, ...bundled], kept);
  const declared = declaredIn(
    listedManifest({ manifest: walked.manifest, files: walked.files.map(({ file }) => file) }),
  );
  const versions = bundled.map(
    ({ folder, json: { version } }) => [folder, typeof version === "string" ? version : ""] as const,
  );
  return {
    values: new Map([...scripts.values, ...declared, [BUNDLED_PACKAGE, new Map(versions)]]),
    files: new Map([
      ...scripts.files,
      ["Lock that npm obeys", ["npm-shrinkwrap.json"]],
      ["File that a command runs", [...(declared.get(COMMAND)?.values() ?? [])]],
    ]),
    mayUseAnyFile: scripts.mayUseAnyFile,
  };
}

function scriptsOf(bundle: string, packages: readonly Package[], kept: ReadonlyMap<string, Kept>): Declarations {
  const contents = new BundleFiles(new Map([...kept].map(([path, { json }]) => [path, factsOf(json)])));
  const reach = new InstallReach(bundle, contents, (path) => {
    const bytes = kept.get(path)?.bytes;
    const charset = bytes && charsetOfFile(path, bytes);
    return charset && new TextDecoder(charset).decode(bytes);
  });
  const [own, started] = [new Map<string, string>(), new Map<string, string>()];
  for (const { folder, json } of packages) {
    const scripts = installScriptsOf({ json }, kept.has(`${folder}binding.gyp`) ? [{ path: "binding.gyp" }] : []);
    const note = (into: Map<string, string>, name: string, command: string): void => {
      into.set(folder ? `${name} of ${folder}` : name, command);
      reach.add(command, folder);
    };
    for (const [event, command] of Object.entries(scripts)) note(own, event, command);
    for (const [name, command] of scriptsStartedBy(Object.values(scripts), json)) note(started, name, command);
  }
  return {
    values: new Map([
      [INSTALL_SCRIPT, own],
      [STARTED_SCRIPT, started],
    ]),
    files: new Map([[INSTALL_FILE, reach.files]]),
    mayUseAnyFile: reach.mayUseAnyFile,
  };
}

/** Enough to find files as Node does. Only the files that a script reaches are lexed, and later. */
function factsOf(json: JsonObject | undefined): FileFacts {
  return { tooLarge: false, secret: undefined, source: undefined, scope: json && { type: undefined, main: json.main } };
}
