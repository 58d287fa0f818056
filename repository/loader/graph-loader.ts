import { gatewayIn, writeGateway } from "./gateway.js";
import type { GraphRecord } from "./loader-record.js";
import { type Gateway, type LoaderBundle, ModuleLoader } from "./module-loader.js";

/** Answers for what the root of a resolution sees. */
export class GraphLoader extends ModuleLoader {
  readonly parent = undefined;
  readonly bundles: readonly LoaderBundle[];
  readonly #record: GraphRecord;
  readonly #gateway: Gateway;

  constructor(record: GraphRecord) {
    super();
    this.bundles = record.bundles;
    this.#record = record;
    writeGateway(record.root);
    this.#gateway = gatewayIn(record.root);
  }

  gatewayFor(name: string): Gateway | undefined {
    return this.bundles.some((bundle) => bundle.name === name) ? this.#gateway : undefined;
  }

  toRecord(): GraphRecord {
    return this.#record;
  }
}
