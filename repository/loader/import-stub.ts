// Node resolves an import relative to the importing file, and offers no way to name another starting point. So a loader
// writes a stub module into a folder from which its bundles can be found, and has that module do the importing.
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { asFileFailure } from "../../bundle/errors.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import type { LoaderBundle } from "./loader-bundle.js";
import { withDeclarationHint } from "./undeclared.js";

/** No package can have this name, and existing layouts already hold the stub under it. */
const FILE = "_gateway.mjs";
const SOURCE = `export const load = (specifier, options) => import(specifier, options);
export const resolve = (specifier) => import.meta.resolve(specifier);
`;

export interface ImportOptions {
  /** Import attributes, such as `{ type: "json" }`. */
  readonly with?: Readonly<Record<string, string>>;
}

/** @internal Node's `import`, `require` and `import.meta.resolve`, as code in the stub's folder has them. */
export interface ImportStub {
  import(specifier: string, options?: ImportOptions): Promise<unknown>;
  require(specifier: string): unknown;
  resolve(specifier: string): string;
}

interface StubModule {
  readonly load: ImportStub["import"];
  readonly resolve: ImportStub["resolve"];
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
export function stubIn(folder: string): ImportStub {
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
export function stubLinkedTo({ name, folder }: LoaderBundle): ImportStub {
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
  for (const folder of linkedFolders.values()) rmSync(folder, { recursive: true, force: true });
}
