/** First in, first out. `Array.shift` moves every item of a long array, and a build may queue an item per file. */
export class Fifo<Item> {
  #arriving: Item[] = [];
  /** In reverse order. */
  #leaving: Item[] = [];

  get size(): number {
    return this.#arriving.length + this.#leaving.length;
  }

  *[Symbol.iterator](): Iterator<Item> {
    yield* this.#leaving.toReversed();
    yield* this.#arriving;
  }

  add(item: Item): void {
    this.#arriving.push(item);
  }

  /** The item that `take` would give. */
  get first(): Item | undefined {
    return this.#leaving.length > 0 ? this.#leaving.at(-1) : this.#arriving[0];
  }

  take(): Item | undefined {
    if (this.#leaving.length === 0) {
      this.#leaving = this.#arriving.reverse();
      this.#arriving = [];
    }
    return this.#leaving.pop();
  }
}
