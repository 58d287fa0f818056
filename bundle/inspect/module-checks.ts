import { isBuiltin } from "node:module";
import { quote } from "../errors.js";
import { isPackageName } from "../identifier.js";
import type { Manifest } from "../manifest.js";
import { bundledNames, specsIn } from "../npm-dependencies.js";
import type { BundleFiles } from "./contents.js";
import type { EntryFile } from "./entry-points.js";
import type { Finding } from "./findings.js";

/** Code that is published but that only its authors run, such as tests and examples. */
const DEV_FOLDER = /(?:^|\/)_*(?:test|spec|example|demo|bench|benchmark|fixture|mock|doc|template)s?_*\//i;
const DEV_FILE = /(?:^|[/._-])(?:test|spec|example|bench|benchmark|config|conf|gulpfile|gruntfile)s?\.[cm]?js$/i;
const HIDDEN_OR_BUNDLED = /(?:^|\/)(?:\.|node_modules\/)/;

/** Finds modules that do not lex and imports that nothing declares. */
export function checkModules(manifest: Manifest, contents: BundleFiles, entries: readonly EntryFile[]): Finding[] {
  const named = entries.filter(({ byPattern }) => !byPattern).map(({ path }) => path);
  const loaded = contents.reach(named, ({ imports }) => imports.map(({ specifier }) => specifier));
  const declared = new Set([manifest.name, ...manifest.dependencies.map(({ slot }) => slot)]);
  for (const name of bundledNames(manifest.json)) declared.add(name);
  const forDevelopment = specsIn(manifest.json.devDependencies);

  const faults: Finding[] = [];
  const undeclared = new Map<string, Finding>();
  for (const [path, { source }] of contents.files) {
    const isLoaded = loaded.has(path);
    if (!source || (!isLoaded && isAuxiliary(path))) continue;
    // ES syntax in a CommonJS file is an error only if an entry point loads the file. Otherwise it is for bundlers.
    const isMisread = isLoaded && source.hasModuleSyntax && contents.formatOf(path) === "commonjs";
    const fault = isMisread ? "has import or export, but Node reads it as CommonJS" : source.fault;
    if (fault) faults.push({ kind: "syntax", path, message: `${quote(path)} ${fault}` });

    for (const { specifier, guarded } of source.imports) {
      const name = packageOf(specifier);
      if (name === undefined || guarded || declared.has(name) || undeclared.has(name)) continue;
      if (forDevelopment.has(name) && !isLoaded && named.length > 0) continue;
      const cause = forDevelopment.has(name) ? "only devDependencies declares" : "nothing declares";
      const message = `${quote(path)} imports ${name}, which ${cause}`;
      undeclared.set(name, { kind: "undeclared-import", path, message });
    }
  }
  return [...faults, ...undeclared.values()];
}

function isAuxiliary(path: string): boolean {
  return [DEV_FOLDER, DEV_FILE, HIDDEN_OR_BUNDLED].some((pattern) => pattern.test(path));
}

/** The package that a specifier imports. Undefined for a path, a URL, a `#` import and a built-in module. */
function packageOf(specifier: string): string | undefined {
  if (/^[./#]|:/.test(specifier) || isBuiltin(specifier)) return undefined;
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  return isPackageName(name) ? name : undefined;
}
