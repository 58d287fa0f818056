import { quote, RookeryError } from "./errors.js";
import { normalizeVersion } from "./versions/version.js";

const MAX_NAME_LENGTH = 214;
const PACKAGE_NAME = /^(?:@[\w~!*'()-][\w.~!*'()-]*\/(?!\.)|(?![._]))[\w.~!*'()-]+$/;
const NEST_VERSION = /^(.+)-v(\d+\.\d+)(\.\d+)?$/;

/** Whether npm has ever allowed this name. Such a name is safe in a URL and as a folder under `node_modules`. */
export function isPackageName(text: string): boolean {
  return text.length <= MAX_NAME_LENGTH && PACKAGE_NAME.test(text) && text.toLowerCase() !== "node_modules";
}

/** Splits `name@rest` at the `@` after the name. The `@` of `@scope/name` does not count. */
export function splitAtVersion(text: string): [name: string, rest: string | undefined] {
  const at = text.indexOf("@", 1);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

/** Whether a bare name would be read as saker.nest's spelling of a version, as `acme-v1.2` is. */
export function looksVersioned(packageName: string): boolean {
  return NEST_VERSION.test(packageName);
}

/**
 * Names a bundle, or one version of it. `acme.lint-cli@1.2.0` has the name `acme.lint`, the qualifier `cli` and the
 * version `1.2.0`. Letter case and the order of qualifiers count, as they do to npm.
 */
export class BundleIdentifier {
  private constructor(
    /** The identifier without its version, which is the npm package's name. */
    readonly packageName: string,
    readonly version: string | undefined,
  ) {}

  static of(packageName: string, version?: string): BundleIdentifier {
    if (!isPackageName(packageName)) {
      throw new RookeryError("INVALID_IDENTIFIER", `${quote(packageName)} is not a bundle name`, {
        hint: `A name is NAME or @SCOPE/NAME, of at most ${MAX_NAME_LENGTH} letters, digits, dots, dashes and underscores.`,
      });
    }
    const normalized = version === undefined ? undefined : normalizeVersion(version);
    if (version !== undefined && normalized === undefined) {
      throw new RookeryError("INVALID_IDENTIFIER", `${quote(version)} is not a version of ${packageName}`, {
        hint: "A version has three numbers, such as 1.2.0.",
      });
    }
    return new BundleIdentifier(packageName, normalized);
  }

  /** Reads `name`, `name@1.2.0`, or saker.nest's spelling `name-v1.2`. The last needs its dot: `-v4` is a qualifier. */
  static parse(text: string): BundleIdentifier {
    const [name, version] = splitAtVersion(text);
    const nestSpelling = version === undefined ? NEST_VERSION.exec(name) : null;
    if (!nestSpelling) return BundleIdentifier.of(name, version);
    const [, packageName = "", majorMinor = "", patch = ".0"] = nestSpelling;
    return BundleIdentifier.of(packageName, majorMinor + patch);
  }

  /** The package name up to its first dash after any scope. */
  get name(): string {
    const dash = this.packageName.indexOf("-", this.packageName.indexOf("/") + 2);
    return dash < 0 ? this.packageName : this.packageName.slice(0, dash);
  }

  get qualifiers(): readonly string[] {
    return this.packageName.slice(this.name.length).split("-").slice(1);
  }

  toString(): string {
    return this.version === undefined ? this.packageName : `${this.packageName}@${this.version}`;
  }

  toJSON(): string {
    return this.toString();
  }
}
