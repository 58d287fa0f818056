import { readFile } from "node:fs/promises";
import { asFileFailure, RookeryError } from "../../../bundle/errors.js";
import { isJsonObject, type JsonObject, MAX_JSON_DEPTH, nestsDeeper, ownField } from "../../../bundle/json.js";
import type { Limits } from "../../../bundle/limits.js";
import { Manifest, parseManifestJson } from "../../../bundle/manifest.js";
import type { DependencyField } from "../options.js";
import type { PendingWrite } from "../save-file.js";
import { appendItem, removeEntry, setEntry } from "./json-edit.js";
import { editText, type TextEdit } from "./text-edit.js";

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
    return this.withValue([field], name, spec);
  }

  /** Sets `key` in the object that `parents` lead to, and adds those that are missing. */
  withValue(parents: readonly string[], key: string, value: string | boolean): ManifestFile {
    this.#objectAt(parents);
    return this.#edit((text, spell) => setEntry(text, parents, key, spell(JSON.stringify(value))));
  }

  /** Adds an item to the end of the list at `key`, and adds the list if it is missing. */
  withItem(parents: readonly string[], key: string, item: string): ManifestFile {
    if (!Array.isArray(ownField(this.#objectAt(parents), key) ?? [])) throw this.#isNot("a list", [...parents, key]);
    return this.#edit((text, spell) => appendItem(text, parents, key, spell(JSON.stringify(item))));
  }

  without(parents: readonly string[], name: string): ManifestFile {
    return this.#edit((text) => removeEntry(text, parents, name));
  }

  /** What saves the edits. Undefined if they change no byte. */
  get change(): PendingWrite | undefined {
    const { origin: path, bytes: content, original } = this;
    return content.equals(original) ? undefined : { path, content, original };
  }

  #objectAt(keys: readonly string[]): JsonObject {
    return keys.reduce((object, key, index) => {
      const inner = ownField(object, key) ?? {};
      if (isJsonObject(inner)) return inner;
      throw this.#isNot("an object", keys.slice(0, index + 1));
    }, this.manifest.json);
  }

  #isNot(kind: string, keys: readonly string[]): RookeryError {
    const message = `${this.origin}: "${keys.join(".")}" is not ${kind}, so it cannot be edited`;
    return new RookeryError("INVALID_MANIFEST", message);
  }

  #edit(edit: TextEdit): ManifestFile {
    if (nestsDeeper(this.manifest.json, MAX_JSON_DEPTH)) {
      const message = `${this.origin} is nested more than ${MAX_JSON_DEPTH} deep, so it cannot be edited`;
      throw new RookeryError("INVALID_MANIFEST", message);
    }
    return new ManifestFile(this.origin, editText(this.bytes, edit), this.limits, this.original);
  }
}

async function readBytes(path: string): Promise<Buffer> {
  try {
    return await readFile(path);
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}
