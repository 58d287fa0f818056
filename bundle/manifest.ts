import { readCommands } from "./commands.js";
import type { DeclaredDependency } from "./dependency.js";
import { RookeryError } from "./errors.js";
import { BundleIdentifier, isPackageName } from "./identifier.js";
import { decodeText, isJsonObject, type JsonObject, parseJson } from "./json.js";
import { DEFAULT_LIMITS, limitError, type Limits } from "./limits.js";
import { readNpmDependencies, specsIn } from "./npm-dependencies.js";
import type { PlatformCondition } from "./platform.js";
import { readRookeryField, type RookeryField } from "./rookery-field.js";
import { VersionRange } from "./versions/range.js";
import { normalizeVersion } from "./versions/version.js";

export interface ManifestOptions {
  /** What to call the manifest in an error: its path, say. */
  readonly origin?: string | undefined;
  readonly limits?: Limits | undefined;
}

/** Parses the bytes of a `package.json`, in UTF-8 or UTF-16. It checks their size and syntax, but no field. */
export function parseManifestJson(bytes: Uint8Array, options: ManifestOptions = {}): unknown {
  const { origin = "package.json", limits = DEFAULT_LIMITS } = options;
  if (bytes.length > limits.manifestBytes) throw limitError(origin, "manifestBytes", limits);
  return parseJson(decodeText(bytes), { path: origin, code: "INVALID_MANIFEST" });
}

/**
 * A `package.json`. Only the name and version are checked up front. The rest is read on first use, and may throw
 * `INVALID_MANIFEST` then: a registry sends thousands of versions, of which a resolution looks into few.
 */
export class Manifest {
  #dependencies: readonly DeclaredDependency[] | undefined;
  #rookery: RookeryField | undefined;

  private constructor(
    readonly name: string,
    readonly version: string,
    /** The manifest as it was written. */
    readonly json: JsonObject,
    /** Whether this is the user's own project. `devDependencies` count only in a project. */
    readonly isProject: boolean,
    private readonly options: ManifestOptions,
  ) {}

  /** A bundle's manifest, from the bytes of its file. */
  static parse(bytes: Uint8Array, options: ManifestOptions = {}): Manifest {
    return Manifest.from(parseManifestJson(bytes, options), options);
  }

  /** A bundle's manifest, which must have a name and a version. */
  static from(value: unknown, options: ManifestOptions = {}): Manifest {
    return withOrigin(options.origin ?? "package.json", () => {
      const json = asObject(value);
      const { name, version } = json;
      if (typeof name !== "string") throw new RookeryError("INVALID_MANIFEST", 'a bundle needs a "name"');
      if (typeof version !== "string") throw new RookeryError("INVALID_MANIFEST", 'a bundle needs a "version"');
      const id = BundleIdentifier.of(name.trim(), version);
      return new Manifest(id.packageName, id.version ?? version, json, false, options);
    });
  }

  /** A project's manifest. As with npm, it needs no name or version: they default to `root` and `0.0.0`. */
  static ofProject(value: unknown, options: ManifestOptions = {}): Manifest {
    const json = withOrigin(options.origin ?? "package.json", () => asObject(value));
    const name = typeof json.name === "string" && isPackageName(json.name) ? json.name : undefined;
    const version = name && typeof json.version === "string" ? normalizeVersion(json.version) : undefined;
    return new Manifest(name ?? "root", version ?? "0.0.0", json, true, options);
  }

  get id(): BundleIdentifier {
    return BundleIdentifier.of(this.name, this.version);
  }

  /** What errors call this manifest. */
  get origin(): string {
    return this.options.origin ?? `${this.name}@${this.version}`;
  }

  /** Every entry, for all kinds and platforms: npm's fields, then `rookery.dependencies` in written order. */
  get dependencies(): readonly DeclaredDependency[] {
    return (this.#dependencies ??= [
      ...withOrigin(this.origin, () => readNpmDependencies(this.json, this.isProject)),
      ...this.rookery.dependencies,
    ]);
  }

  get rookery(): RookeryField {
    const { rangeDepth } = this.options.limits ?? DEFAULT_LIMITS;
    return (this.#rookery ??= withOrigin(this.origin, () => readRookeryField(this.json.rookery, this.id, rangeDepth)));
  }

  /** The publisher's warning, if this version is deprecated. */
  get deprecated(): string | undefined {
    const { deprecated } = this.json;
    if (!deprecated) return undefined;
    return typeof deprecated === "string" ? deprecated : "deprecated";
  }

  /** `engines.node`, if it is a range. */
  get nodeRange(): VersionRange | undefined {
    const { engines } = this.json;
    // `specsIn` would split a string such as `node >= 0.4` into several names. In `engines` it is one entry.
    const written = specsIn(typeof engines === "string" ? [engines] : engines).get("node");
    const range = written === undefined ? undefined : VersionRange.fromNpm(written);
    return range?.tag === undefined ? range : undefined;
  }

  /** The `os`, `cpu` and `libc` that this version runs on. */
  get platform(): PlatformCondition {
    const list = (field: unknown): string[] => [field].flat().filter((entry) => typeof entry === "string");
    return { os: list(this.json.os), cpu: list(this.json.cpu), libc: list(this.json.libc) };
  }

  /** The file of each command. Both are sanitized: a command has no folder, and a file cannot leave the bundle. */
  get bin(): ReadonlyMap<string, string> {
    return readCommands(this);
  }
}

function asObject(value: unknown): JsonObject {
  if (!isJsonObject(value)) throw new RookeryError("INVALID_MANIFEST", "a manifest must be a JSON object");
  return value;
}

/** Turns a `RookeryError` from `read` into `INVALID_MANIFEST`, with `origin` in front of its message. */
function withOrigin<Result>(origin: string, read: () => Result): Result {
  try {
    return read();
  } catch (cause) {
    if (!(cause instanceof RookeryError)) throw cause;
    throw new RookeryError("INVALID_MANIFEST", `${origin}: ${cause.message}`, { hint: cause.hint, cause });
  }
}
