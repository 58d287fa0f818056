// Node resolves an import relative to the importing file, and offers no way to name another starting point. So a loader
// writes a stub module into a folder from which its bundles can be found, and has that module do the importing.
import { existsSync, mkdirSync, mkdtempSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { asFileFailure, codeOf } from "../../bundle/errors.js";
import { removeTree } from "../../concurrency/portable-files.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import { packageAround } from "../layout/package-folder.js";
import type { LoaderBundle } from "./loader-bundle.js";
import { bundleNameOf } from "./specifier.js";

/** No package can have this name, and existing layouts already hold the stub under it. */
const FILE = "_gateway.mjs";
const SOURCE = `export const load = (specifier, options) => import(specifier, options);
export const resolve = (specifier) => import.meta.resolve(specifier);
`;
const FAILED_IMPORT = /^Cannot find package '([^']+)' imported from (.+)/;
const FAILED_REQUIRE = /^Cannot find module '([^']+)'/;

export interface ImportOptions {
  /** Import attributes, such as `{ type: "json" }`. */
  readonly with?: Readonly<Record<string, string>>;
}

/** @internal Node's `import`, `require` and `import.meta.resolve`, as a stub or a loader offers them. */
export interface Importer {
  import(specifier: string, options?: ImportOptions): Promise<unknown>;
  require(specifier: string): unknown;
  resolve(specifier: string): string;
}

interface StubModule {
  readonly load: Importer["import"];
  readonly resolve: Importer["resolve"];
}

/** The temporary folders of `stubLinkedTo`, by the name and folder of the package that each links to. */
const linkedFolders = new Map<string, string>();

function writeStub(folder: string): void {
  if (existsSync(join(folder, FILE))) return;
  try {
    replaceFile(join(folder, FILE), SOURCE);
  } catch (error) {
    throw asFileFailure(error, `prepare ${folder} for loading`);
  }
}

/** @internal Loads as code in this folder would. Writes the stub there if it is missing. */
export function stubIn(folder: string): Importer {
  writeStub(folder);
  const file = join(folder, FILE);
  const require = createRequire(file);
  const esm = (): StubModule => require(file) as StubModule;
  return {
    resolve: (specifier) => esm().resolve(specifier),
    async import(specifier, options) {
      try {
        return await esm().load(specifier, options);
      } catch (error) {
        throw withDeclarationHint(error);
      }
    },
    require(specifier): unknown {
      try {
        return require(specifier);
      } catch (error) {
        throw withDeclarationHint(error);
      }
    },
  };
}

/** @internal For a package outside the layout, beside which nothing may be written: a temporary folder links to it. */
export function stubLinkedTo({ name, folder }: LoaderBundle): Importer {
  const key = `${name} ${folder}`;
  let linked = linkedFolders.get(key);
  // The system may clean its temporary folder while a program runs.
  if (linked === undefined || !existsSync(join(linked, "node_modules", FILE))) {
    try {
      linked = mkdtempSync(join(tmpdir(), "rookery-loader-"));
      if (linkedFolders.size === 0) process.once("exit", removeLinkedFolders);
      linkedFolders.set(key, linked);
      const link = join(linked, "node_modules", name);
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(folder, link, "junction");
    } catch (error) {
      throw asFileFailure(error, `link to ${folder}`);
    }
  }
  return stubIn(join(linked, "node_modules"));
}

function removeLinkedFolders(): void {
  for (const folder of linkedFolders.values()) removeTree(folder);
}

/** Returns the same error, with a hint added if a bundle failed to import a package that it does not declare. */
function withDeclarationHint(error: unknown): unknown {
  if (!(error instanceof Error) || "hint" in error || !Object.isExtensible(error)) return error;
  const hint = hintFor(error);
  if (hint === undefined) return error;
  // The hint goes into the message and the stack too, since few programs print `hint`.
  const message = `${error.message}\n${hint}`;
  return Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message, hint });
}

function hintFor(error: Error): string | undefined {
  const [specifier, importer] = failedRequestOf(error);
  const name = specifier && bundleNameOf(specifier);
  const manifest = name && typeof importer === "string" ? packageAround(dirname(importer))?.manifest : undefined;
  if (!manifest || name === manifest.name) return undefined;
  try {
    if (manifest.dependencies.some(({ slot }) => slot === name)) return undefined;
  } catch {
    // A fault in the manifest must not take the place of the module's error.
    return undefined;
  }
  return `${manifest.id.toString()} imports ${name} without declaring it. It should list ${name} in its "dependencies" or "peerDependencies".`;
}

function failedRequestOf(error: Error): [specifier?: string, importer?: unknown] {
  if (codeOf(error) === "ERR_MODULE_NOT_FOUND") {
    const [, specifier, importer] = FAILED_IMPORT.exec(error.message) ?? [];
    return [specifier, importer];
  }
  const stack = "requireStack" in error ? error.requireStack : undefined;
  if (codeOf(error) !== "MODULE_NOT_FOUND" || !Array.isArray(stack)) return [];
  return [FAILED_REQUIRE.exec(error.message)?.[1], stack[0]];
}
