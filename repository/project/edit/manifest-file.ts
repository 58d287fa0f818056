import { readFile } from "node:fs/promises";
import { asFileFailure, RookeryError } from "../../../bundle/errors.js";
import { encodingOf, isJsonObject, MAX_JSON_DEPTH, nestsDeeper } from "../../../bundle/json.js";
import type { Limits } from "../../../bundle/limits.js";
import { Manifest, parseManifestJson } from "../../../bundle/manifest.js";
import type { DependencyField } from "../options.js";
import type { PendingWrite } from "../save-file.js";
import { removeEntry, setEntry } from "./json-edit.js";

/** A project's `package.json` as it is saved. An edit gives a new one, in which all other bytes are the same. */
export class ManifestFile {
  readonly manifest: Manifest;

  private constructor(
    private readonly origin: string,
    private readonly bytes: Buffer,
    private readonly limits: Limits,
    private readonly original = bytes,
  ) {
    this.manifest = Manifest.ofProject(parseManifestJson(bytes, { origin, limits }), { origin, limits });
  }

  static async of({ origin }: Manifest, limits: Limits): Promise<ManifestFile> {
    return new ManifestFile(origin, await readBytes(origin), limits);
  }

  with(field: DependencyField, name: string, spec: string): ManifestFile {
    if (!isJsonObject(this.manifest.json[field] ?? {})) {
      throw new RookeryError("INVALID_MANIFEST", `${this.origin}: "${field}" is not an object, so it cannot be edited`);
    }
    return this.#edit((text, spell) => setEntry(text, field, name, spell(JSON.stringify(spec))));
  }

  without(parents: readonly string[], name: string): ManifestFile {
    return this.#edit((text) => removeEntry(text, parents, name));
  }

  /** What saves the edits. Undefined if they change no byte. */
  get change(): PendingWrite | undefined {
    const { origin: path, bytes: content, original } = this;
    return content.equals(original) ? undefined : { path, content, original };
  }

  #edit(change: (text: string, spell: (added: string) => string) => string): ManifestFile {
    if (nestsDeeper(this.manifest.json, MAX_JSON_DEPTH)) {
      const message = `${this.origin} is nested more than ${MAX_JSON_DEPTH} deep, so it cannot be edited`;
      throw new RookeryError("INVALID_MANIFEST", message);
    }
    const encoding = encodingOf(this.bytes);
    // UTF-8 is edited as raw bytes, so that a file in a legacy code page is not damaged either.
    const unit = encoding === "utf-8" ? "latin1" : "utf16le";
    const ordered = (bytes: Buffer): Buffer => (encoding === "utf-16be" ? Buffer.from(bytes).swap16() : bytes);
    const text = ordered(this.bytes).toString(unit);
    const start = text.indexOf("{");
    const edited = change(text.slice(start), (added) =>
      unit === "latin1" ? Buffer.from(added).toString(unit) : added,
    );
    return new ManifestFile(
      this.origin,
      ordered(Buffer.from(text.slice(0, start) + edited, unit)),
      this.limits,
      this.original,
    );
  }
}

async function readBytes(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}
