import { type Importer, stubIn } from "./import-stub.js";
import type { LoaderBundle } from "./loader-bundle.js";
import type { GraphRecord } from "./loader-record.js";
import { ModuleLoader } from "./module-loader.js";

/** Loads the bundles that the root of a resolution sees, from the layout. */
export class GraphLoader extends ModuleLoader {
  readonly parent = undefined;
  readonly bundles: readonly LoaderBundle[];
  readonly #record: GraphRecord;
  readonly #stub: Importer;

  constructor(record: GraphRecord) {
    super();
    this.bundles = record.bundles;
    this.#record = record;
    this.#stub = stubIn(record.root);
  }

  protected override importerOf(): Importer {
    return this.#stub;
  }

  toRecord(): GraphRecord {
    return this.#record;
  }
}
