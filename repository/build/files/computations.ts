import { isDeepStrictEqual } from "node:util";
import { RookeryError } from "../../../bundle/errors.js";
import { PromiseCache } from "../../../concurrency/promise-cache.js";
import { excessOfClone } from "../engine/written-size.js";

type Computation<Data> = (content: Buffer) => Data | PromiseLike<Data>;

/** A result's private copy, which no task can mutate. Undefined if the computation failed or cannot be cloned. */
type Original = { readonly data: unknown } | undefined;

/** The cache behind `files.compute` for one build: by function, then by the content's hash. */
export class Computations {
  readonly #originals = new WeakMap<object, PromiseCache<Original>>();

  /** Each caller gets data of its own, even if that means computing it again. */
  async compute<Data>(computation: Computation<Data>, content: Buffer, hash: string): Promise<Data> {
    if (typeof computation !== "function") {
      throw new RookeryError("INVALID_TASK", "compute() takes a path and a function");
    }
    const byHash = this.#originals.get(computation) ?? new PromiseCache<Original>("all");
    this.#originals.set(computation, byHash);
    let ownResult: Promise<Data> | undefined;
    const original = await byHash.get(hash, () => {
      ownResult = computeChecked(computation, content);
      return ownResult.then(exactCopy).catch(() => undefined);
    });
    if (ownResult) return ownResult;
    return original ? (structuredClone(original.data) as Data) : computeChecked(computation, content);
  }
}

async function computeChecked<Data>(computation: Computation<Data>, content: Buffer): Promise<Data> {
  const data = await computation(content);
  const excess = excessOfClone(data);
  if (excess !== undefined) throw new RookeryError("INVALID_TASK", `The result of compute() holds ${excess}`);
  return data;
}

function exactCopy(data: unknown): Original {
  const copy = structuredClone(data);
  // Cloning turns an instance of a class into a plain object without complaint.
  return isDeepStrictEqual(copy, data) ? { data: copy } : undefined;
}
