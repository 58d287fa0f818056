import { dirname } from "node:path";
import { codeOf } from "../../bundle/errors.js";
import { packageAround } from "../layout/package-folder.js";
import { bundleNameOf } from "./specifier.js";

const FAILED_IMPORT = /^Cannot find package '([^']+)' imported from (.+)/;
const FAILED_REQUIRE = /^Cannot find module '([^']+)'/;

/** Returns the same error, with a hint added if a bundle failed to import a package that it does not declare. */
export function withDeclarationHint(error: unknown): unknown {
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
