import { isDeepStrictEqual } from "node:util";
import { RookeryError } from "../../../bundle/errors.js";

type Computation<Data> = (content: Buffer) => Data | PromiseLike<Data>;

/** A copy that no task holds. Undefined if the computation failed, or made something that cannot be copied. */
type Original = { readonly data: unknown } | undefined;

/** The data that one build has computed from files: by function, then by the content's hash. */
export class Computations {
  readonly #originals = new WeakMap<object, Map<string, Promise<Original>>>();

  /** Each caller gets data of its own, even if that means computing it again. */
  async compute<Data>(computation: Computation<Data>, content: Buffer, hash: string): Promise<Data> {
    if (typeof computation !== "function")
      throw new RookeryError("INVALID_TASK", "compute() takes a path and a function");
    const byHash = this.#originals.get(computation) ?? new Map<string, Promise<Original>>();
    this.#originals.set(computation, byHash);
    const earlier = byHash.get(hash);
    if (earlier) {
      const original = await earlier;
      return original ? (structuredClone(original.data) as Data) : computation(content);
    }
    const computing = (async () => computation(content))();
    const original = computing.then(faithfulCopy).catch(() => undefined);
    byHash.set(hash, original);
    await original;
    return computing;
  }
}

function faithfulCopy(data: unknown): Original {
  const copy = structuredClone(data);
  // Cloning turns an instance of a class into a plain object without complaint.
  return isDeepStrictEqual(copy, data) ? { data: copy } : undefined;
}
