// Packs a folder as its users get it: with `publishConfig` applied, and with no spec that needs the workspace.
import { existsSync, realpathSync } from "node:fs";
import { isAbsolute, join, posix, resolve } from "node:path";
import { INSTALLED_FOLDER, listFiles } from "../../bundle/archive/file-list.js";
import { type PackedFolder, packFolder } from "../../bundle/archive/pack.js";
import { MANIFEST_PATH } from "../../bundle/archive/walk.js";
import { quote, RookeryError } from "../../bundle/errors.js";
import { Field } from "../../bundle/field.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Limits } from "../../bundle/limits.js";
import { bundledNames } from "../../bundle/npm-dependencies.js";
import { needsWorkspace, mapSpecs, withoutWorkspaceOverrides, writtenSpecsIn } from "../../bundle/manifest-specs.js";
import { pathFrom, workspaceRootOf } from "../../configuration/workspace-root.js";
import { readProjectManifest } from "../project/workspace/manifest.js";
import type { Member } from "../project/workspace/member.js";
import { Workspace } from "../project/workspace/workspace.js";
import { publishedSpec } from "./published-specs.js";

/** The keys of `publishConfig` that take the place of the manifest's own fields, as under pnpm. */
const REPLACED_FIELDS = [
  ...["main", "module", "browser", "exports", "imports", "bin", "type", "types", "typings", "typesVersions"],
  ...["esnext", "es2015", "unpkg", "umd:main", "engines", "os", "cpu", "libc"],
];

/** Captures the top folder, unless that is a tool's own. */
const CODE_IN_FOLDER = /^(?!\.|coverage\/)([^/]+)\/.*\.[cm]?js$/;

export interface PublishedFolder extends PackedFolder {
  /** The keys of `publishConfig` that shaped the tarball. */
  readonly applied: readonly string[];
  readonly warnings: readonly string[];
}

export interface FolderContext {
  readonly limits: Limits;
  /** The folder's workspace, if it has been read. Otherwise it is read only for a spec that needs it. */
  readonly workspace?: Workspace | undefined;
  /** For a copy that goes to no registry. It needs no version, gets this name if it has none, and may need private members. */
  readonly deployedAs?: string | undefined;
}

/** Runs no script and changes no file. A manifest that needs no change is packed byte for byte. */
export async function packPublished(folder: string, context: FolderContext): Promise<PublishedFolder> {
  const { limits, deployedAs: defaultName } = context;
  // An installed bundle has been published once, and what is left of its `publishConfig` describes its author's folder.
  if (existsSync(folder) && INSTALLED_FOLDER.test(realpathSync(folder))) {
    return { ...(await packFolder(folder, { limits, workspaceRootOf, defaultName })), applied: [], warnings: [] };
  }
  const directory = directoryOf(folder, limits);
  const packedFolder = directory ?? folder;
  const config = publishConfigIn(packedFolder, limits);
  const executableFiles = (config?.get("executableFiles")?.texts() ?? []).map((path) => posix.normalize(path));
  const replacing = REPLACED_FIELDS.filter((key) => config?.get(key));

  const specs = new SpecWriter(folder, context);
  const rootOf = (each: string): string => (!directory && context.workspace?.folder) || workspaceRootOf(each);
  const packed = await packFolder(packedFolder, {
    limits,
    defaultName,
    workspaceRootOf: rootOf,
    executableFiles,
    rewrite: (json) => specs.ofOwn(withoutWorkspaceOverrides(withReplacedFields(json, replacing))),
    rewriteBundled: (json, bundled) => specs.ofBundled(json, bundled),
  });

  const absent = executableFiles.filter((path) => !packed.files.some((file) => file.path === path));
  const ignored = await codeIgnoredFromAbove(realpathSync(packedFolder), packed, rootOf);
  const privateNeeds = defaultName === undefined ? specs.privateNeeds : [];
  const warnings = [
    ...ignored.map(
      (name) => `an ignore file of the workspace leaves out the code in ${name}/; to keep it, list it in "files"`,
    ),
    ...absent.map((path) => `publishConfig.executableFiles names ${quote(path)}, which is not packed`),
    ...Array.from(privateNeeds, (name) => `needs ${name}, which is private, so its users cannot install it`),
  ];
  return {
    ...packed,
    applied: ["directory", ...(config?.get("executableFiles") ? ["executableFiles"] : []), ...replacing],
    warnings: warnings.map((warning) => `${packed.manifest.id.toString()}: ${warning}`),
  };
}

/** The folders whose code only an ignore file above the member leaves out. pnpm 10 packs those, so a `dist` may rely on it. */
async function codeIgnoredFromAbove(
  folder: string,
  { manifest, files }: PackedFolder,
  rootOf: (folder: string) => string,
): Promise<string[]> {
  if (manifest.json.files !== undefined || rootOf(folder) === folder) return [];
  const packed = new Set(files.map(({ path }) => path));
  const lost = (await listFiles(folder, manifest, { workspaceRootOf: rootOf })).filter(({ path }) => !packed.has(path));
  return [...new Set(lost.flatMap(({ path }) => CODE_IN_FOLDER.exec(path)?.[1] ?? []))].sort();
}

/** Undefined also for a folder with no manifest, which packing reports. */
function publishConfigIn(folder: string, limits: Limits): Field | undefined {
  if (!existsSync(join(folder, MANIFEST_PATH))) return undefined;
  const { json, origin } = readProjectManifest(folder, limits);
  const file = { path: origin, code: "INVALID_MANIFEST" } as const;
  return isJsonObject(json.publishConfig) ? new Field(json.publishConfig, "publishConfig", file) : undefined;
}

/** The folder that is packed in this one's place. A build puts a manifest there. */
function directoryOf(folder: string, limits: Limits): string | undefined {
  const written = publishConfigIn(folder, limits)?.get("directory");
  if (!written?.value) return undefined;
  if (isAbsolute(written.text())) throw written.mustBe("a relative path");
  const directory = resolve(folder, written.text());
  if (existsSync(join(directory, MANIFEST_PATH))) return directory;
  throw new RookeryError("INVALID_BUNDLE", `${written.origin} names ${directory}, which has no ${MANIFEST_PATH}`, {
    hint: "Build first. That folder is packed in place of this one, so the build must write a manifest there.",
  });
}

function withReplacedFields(json: JsonObject, keys: readonly string[]): JsonObject {
  if (keys.length === 0 || !isJsonObject(json.publishConfig)) return json;
  const entries = Object.entries(json.publishConfig);
  const rest = entries.filter(([key]) => !keys.includes(key));
  return {
    ...json,
    ...Object.fromEntries(entries.filter(([key]) => keys.includes(key))),
    publishConfig: rest.length > 0 ? Object.fromEntries(rest) : undefined,
  };
}

/** Rewrites the specs of the manifests in one tarball. Each method gives `json` itself if it has none to rewrite. */
class SpecWriter {
  /** The private members that the bundle's users would have to install. */
  readonly privateNeeds = new Set<string>();
  #workspace: Workspace | undefined;

  constructor(
    private readonly folder: string,
    private readonly context: FolderContext,
  ) {
    this.#workspace = context.workspace;
  }

  ofOwn(json: JsonObject): JsonObject {
    if (!hasWorkspaceSpecs(json)) return json;
    const workspace = this.#read();
    const dependent = this.#memberAt(this.folder) ?? workspace.root;
    const bundled = bundledNames(json);
    return mapSpecs(json, (written) => {
      if (!needsWorkspace(written.spec)) return written.spec;
      const { spec, member } = publishedSpec(written, dependent, workspace);
      const isInstalled = written.field !== "devDependencies" && !bundled.includes(written.slot);
      if (isInstalled && member?.manifest.json.private) this.privateNeeds.add(member.manifest.name);
      return spec;
    });
  }

  /** A bundled package that is no member is somebody else's, and stays as it is. */
  ofBundled(json: JsonObject, folder: string): JsonObject {
    const member = hasWorkspaceSpecs(json) ? this.#memberAt(folder) : undefined;
    if (!member) return json;
    return mapSpecs(json, (written) =>
      needsWorkspace(written.spec) ? publishedSpec(written, member, this.#read()).spec : written.spec,
    );
  }

  #memberAt(folder: string): Member | undefined {
    const workspace = this.#read();
    return (
      workspace.at(pathFrom(workspace.folder, folder)) ??
      workspace.at(pathFrom(realpathSync(workspace.folder), realpathSync(folder)))
    );
  }

  #read(): Workspace {
    return (this.#workspace ??= Workspace.read(workspaceRootOf(this.folder), this.context.limits));
  }
}

function hasWorkspaceSpecs(json: JsonObject): boolean {
  return writtenSpecsIn(json).some(({ spec }) => needsWorkspace(spec));
}
