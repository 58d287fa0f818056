import type { Manifest } from "../../bundle/manifest.js";
import { breadthFirst, groupedBy } from "../../resolver/model/graph.js";

/**
 * The bundles of one run to one server. The server may demand that a bundle's dependencies resolve, so it is told which
 * of them are still to come: in a cycle, in a list that is out of order, and in a dry run.
 */
export class Companions {
  readonly #byName: ReadonlyMap<string, readonly Manifest[]>;
  readonly #sent = new Set<Manifest>();

  constructor(manifests: readonly Manifest[]) {
    this.#byName = groupedBy(manifests, ({ name }) => name);
  }

  noteSent(manifest: Manifest): void {
    this.#sent.add(manifest);
  }

  /** The identifiers of the unsent bundles that it needs, directly or through those that are sent. */
  of(manifest: Manifest): string[] {
    const next = (each: Manifest): Manifest[] =>
      each === manifest || this.#sent.has(each)
        ? each.dependencies.flatMap(({ name }) => this.#byName.get(name) ?? [])
        : [];
    const [, ...reached] = breadthFirst([manifest], next);
    return reached.filter((each) => !this.#sent.has(each)).map(({ id }) => id.toString());
  }
}
