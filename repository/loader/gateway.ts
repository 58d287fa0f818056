// Node resolves an import from the file that asks, and offers no way to name another. So a file is put where it must ask.
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { asFileFailure } from "../../bundle/errors.js";
import { replaceFile } from "../../concurrency/replace-file.js";
import type { Gateway, LoaderBundle } from "./module-loader.js";
import { withDeclarationHint } from "./undeclared.js";

/** No package can have this name. */
const FILE = "_gateway.mjs";
const SOURCE = `export const load = (specifier, options) => import(specifier, options);
export const resolve = (specifier) => import.meta.resolve(specifier);
`;

interface GatewayModule {
  readonly load: Gateway["import"];
  readonly resolve: Gateway["resolve"];
}

/** Linked folders by what they link to. */
const linkedFolders = new Map<string, string>();

export function writeGateway(folder: string): void {
  if (existsSync(join(folder, FILE))) return;
  try {
    replaceFile(join(folder, FILE), SOURCE);
  } catch (error) {
    throw asFileFailure(error, `prepare ${folder} for loading`);
  }
}

/** Loads as code in this folder would. `writeGateway` must have been there. */
export function gatewayIn(folder: string): Gateway {
  const file = join(folder, FILE);
  const require = createRequire(file);
  const esm = (): GatewayModule => require(file) as GatewayModule;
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

/** For a package outside the layout, where nothing may be written: a temporary folder links to it. */
export function gatewayTo({ name, folder }: LoaderBundle): Gateway {
  const key = `${name} ${folder}`;
  let linked = linkedFolders.get(key);
  // A program may outlive a cleaning of the temporary folder.
  if (linked === undefined || !existsSync(join(linked, "node_modules", FILE))) {
    try {
      linked = mkdtempSync(join(tmpdir(), "rookery-loader-"));
      if (linkedFolders.size === 0) process.once("exit", removeLinkedFolders);
      linkedFolders.set(key, linked);
      const link = join(linked, "node_modules", name);
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(folder, link, "junction");
      writeGateway(join(linked, "node_modules"));
    } catch (error) {
      throw asFileFailure(error, `link to ${folder}`);
    }
  }
  return gatewayIn(join(linked, "node_modules"));
}

function removeLinkedFolders(): void {
  for (const folder of linkedFolders.values()) rmSync(folder, { recursive: true, force: true });
}
