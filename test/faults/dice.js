import { createHash } from "node:crypto";

/** Choices that follow from a seed. Each user has dice of their own, so that timing cannot change what they draw. */
export class Dice {
  #throws = 0;

  constructor(seed) {
    this.seed = seed;
  }

  fork(label) {
    return new Dice(`${this.seed}/${label}`);
  }

  bytes(outputLength) {
    return createHash("shake128", { outputLength }).update(`${this.seed}#${this.#throws++}`).digest();
  }

  /** Both ends are included. */
  between(least, most) {
    return least + (this.bytes(4).readUInt32BE() % (most - least + 1));
  }

  oneIn(chances) {
    return this.between(1, chances) === 1;
  }

  /** Undefined for an empty list. */
  pick(items) {
    return items[this.between(0, items.length - 1)];
  }

  shuffle(items) {
    const left = [...items];
    return items.map(() => left.splice(this.between(0, left.length - 1), 1)[0]);
  }
}
