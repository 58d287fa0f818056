// Every build reads the whole state, in which most texts come up several times and most fields' names thousands of
// times. So each distinct value is stored once, in a table, and all else is one row of numbers.
import type { RememberedHash } from "../files/records.js";
import type { Step, TaskRecord } from "./record.js";

export interface MadeFile {
  readonly location: string;
  readonly path: string;
  /** It was there before, and was read before it was written. So it is never removed. */
  readonly isSource?: boolean | undefined;
}

export interface Stored {
  readonly targets: readonly (readonly [string, readonly string[]])[];
  readonly records: readonly (readonly [string, TaskRecord])[];
  readonly made: readonly MadeFile[];
  readonly folders: readonly string[];
  readonly hashes: readonly RememberedHash[];
  readonly isSwept: boolean;
}

export interface Packed {
  readonly table: readonly unknown[];
  /** Lengths of lists, and places in the table, where -1 is for `undefined`. */
  readonly row: readonly number[];
}

export function pack({ targets, records, made, folders, hashes, isSwept }: Stored): Packed {
  const to = new StateEncoder();
  to.put(targets, folders, isSwept);
  to.list(records, ([id, record]) => {
    to.put(id, record.result, record.resultHash, record.stamp, record.fingerprint);
    to.put(record.printed, record.warning, record.retry);
    to.list(record.steps, (step) => packStep(to, step));
  });
  to.list(made, (file) => to.put(file.location, file.path, file.isSource));
  to.list(hashes, (entry) => to.put(...entry));
  return { table: to.table, row: to.row };
}

export function unpack(packed: Packed): Stored {
  const { take, list } = unpackerOf(packed);
  const step = (): Step => unpackStep(take);
  return {
    targets: take(),
    folders: take(),
    isSwept: take(),
    records: list(() => [
      take(),
      {
        result: take(),
        resultHash: take(),
        stamp: take(),
        fingerprint: take(),
        printed: take(),
        warning: take(),
        retry: take(),
        steps: list(step),
      },
    ]),
    made: list(() => ({ location: take(), path: take(), isSource: take() })),
    hashes: list(() => [take(), take(), take(), take(), take(), take()]),
  };
}

/** The kinds that a build has for each file are taken apart. */
function packStep(to: StateEncoder, step: Step): void {
  to.put(step.kind);
  if (step.kind === "content") to.put(step.path, step.hash, step.description);
  else if (step.kind === "output") to.put(step.path, step.location, step.hash, step.mode, step.lazyKey);
  else if (step.kind === "start") to.put(step.id, step.key, step.parameters, step.found, step.foundKey);
  else if (step.kind === "use") to.put(step.id, step.selection, step.aspect, step.hash);
  else to.put(step);
}

function unpackStep(take: StateDecoder["take"]): Step {
  const kind = take() as Step["kind"];
  switch (kind) {
    case "content":
      return { kind, path: take(), hash: take(), description: take() };
    case "output":
      return { kind, path: take(), location: take(), hash: take(), mode: take(), lazyKey: take() };
    case "start":
      return { kind, id: take(), key: take(), parameters: take(), found: take(), foundKey: take() };
    case "use":
      return { kind, id: take(), selection: take(), aspect: take(), hash: take() };
    default:
      return take();
  }
}

class StateEncoder {
  readonly table: unknown[] = [];
  readonly row: number[] = [];
  readonly #placesOfPrimitives = new Map<unknown, number>([[undefined, -1]]);
  readonly #placesByJson = new Map<unknown, number>();

  put(...values: unknown[]): void {
    for (const value of values) {
      const isObject = typeof value === "object";
      const places = isObject ? this.#placesByJson : this.#placesOfPrimitives;
      const key = isObject ? JSON.stringify(value) : value;
      let place = places.get(key);
      if (place === undefined) places.set(key, (place = this.table.push(value) - 1));
      this.row.push(place);
    }
  }

  list<Item>(items: readonly Item[], packItem: (item: Item) => void): void {
    this.row.push(items.length);
    for (const item of items) packItem(item);
  }
}

interface StateDecoder {
  /** The state's checksum vouches for the type, so it fits wherever it is put. */
  readonly take: () => never;
  readonly list: <Item>(unpackItem: () => Item) => Item[];
}

function unpackerOf({ table, row }: Packed): StateDecoder {
  let at = 0;
  return {
    take() {
      const place = row[at++] ?? -1;
      return (place < 0 ? undefined : table[place]) as never;
    },
    list<Item>(unpackItem: () => Item) {
      const items = new Array<Item>(row[at++] ?? 0);
      for (let index = 0; index < items.length; index++) items[index] = unpackItem();
      return items;
    },
  };
}
