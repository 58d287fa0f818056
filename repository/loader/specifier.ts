import { isBuiltin } from "node:module";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";

const FIRST_NAME = /^(?:@[^/]*\/)?[^/]*/;
/** Node reads a subpath as a URL, which drops tabs and line ends, and in which `%2e` is a dot. */
const STEPS_UP = /[\\/](?:\.|%2e){2}(?:[\\/?#]|\s*$)|\p{Cc}/iu;

/** Splits `@acme/lint/rules` into `@acme/lint` and `/rules`. */
export function splitSubpath(text: string): [head: string, subpath: string] {
  const head = FIRST_NAME.exec(text)?.[0] ?? "";
  return [head, text.slice(head.length)];
}

/** The package in which Node would look. Undefined for a builtin, a path, a URL, and a subpath that could lead out. */
export function bundleNameOf(specifier: string): string | undefined {
  const [name, subpath] = splitSubpath(specifier);
  return isPackageName(name) && !isBuiltin(specifier) && !STEPS_UP.test(subpath) ? name : undefined;
}

/** Splits `acme.lint@^1/rules`. No range or tag has a slash, so the first slash after the scope starts the subpath. */
export function splitImportSpec(written: string): [spec: string, subpath: string] {
  const [spec, subpath] = splitSubpath(written.trim());
  if (!subpath.includes("@")) return [spec, subpath];
  throw new RookeryError("INVALID_IDENTIFIER", `In ${quote(written)}, the @ could be a range's or the subpath's`, {
    hint: "Write NAME@RANGE/SUBPATH, or load the bundle and import the subpath from its loader.",
  });
}
