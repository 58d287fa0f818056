// The compact form of the build state. Every build reads all of it, and as plain JSON it would repeat most strings and
// field names many times. So each distinct value is stored once in a table, and the rest is one row of numbers.
import type { CachedHash, EntriesInput } from "../files/records.js";
import type { TaskRecord, TaskStep } from "./record.js";

export interface MadeFile {
  readonly location: string;
  readonly path: string;
  /** The file existed, and was read before it was written. Such a file is never removed. */
  readonly isSource?: boolean | undefined;
}

/** The warnings about timing that follow from the records, for a target that orders its tasks in one way. */
export interface CheckedTiming {
  readonly targetHash: string;
  readonly warnings: readonly string[];
}

export interface StoredState {
  readonly targets: readonly (readonly [string, readonly string[]])[];
  readonly records: readonly (readonly [string, TaskRecord])[];
  readonly made: readonly MadeFile[];
  readonly folders: readonly string[];
  readonly hashes: readonly CachedHash[];
  readonly isSwept: boolean;
  readonly timing?: CheckedTiming | undefined;
}

export interface PackedState {
  readonly table: readonly unknown[];
  /** Lengths of lists, and indexes into the table, where -1 stands for `undefined`. */
  readonly row: readonly number[];
}

export function pack({ targets, records, made, folders, hashes, isSwept, timing }: StoredState): PackedState {
  const to = new StateEncoder();
  to.put(targets, folders, isSwept);
  to.list(records, ([id, record]) => {
    // The format has a place for a stamp, which is not used.
    to.put(id, record.result, record.resultHash, undefined, record.fingerprint);
    to.put(record.printed, record.warning, record.retry);
    to.list(record.steps, (step) => packStep(to, step));
  });
  to.list(made, (file) => to.put(file.location, file.path, file.isSource));
  to.list(hashes, (entry) => to.put(...entry));
  to.put(timing);
  return { table: to.table, row: to.row };
}

export function unpack({ table, row }: PackedState): StoredState {
  let at = 0;
  /** The state's checksum guarantees the value's type, and `never` is assignable to every field. */
  const take = (): never => {
    const place = row[at++] ?? -1;
    return (place < 0 ? undefined : table[place]) as never;
  };
  function list<Item>(unpackItem: () => Item): Item[] {
    const items = new Array<Item>(row[at++] ?? 0);
    for (let index = 0; index < items.length; index++) items[index] = unpackItem();
    return items;
  }
  const step = (): TaskStep => unpackStep(take);
  function record(): TaskRecord {
    const [result, resultHash, , fingerprint] = [take(), take(), take(), take()];
    return { result, resultHash, fingerprint, printed: take(), warning: take(), retry: take(), steps: list(step) };
  }
  return {
    targets: take(),
    folders: take(),
    isSwept: take(),
    records: list(() => [take(), record()]),
    made: list(() => ({ location: take(), path: take(), isSource: take() })),
    hashes: list(() => [take(), take(), take(), take(), take(), take()]),
    timing: take(),
  };
}

/** The frequent kinds of step are stored field by field, and the others as whole objects. */
function packStep(to: StateEncoder, step: TaskStep): void {
  if (step.kind === "entries") {
    to.put(step.isFlat ? "folder" : "visit");
    to.put(step.path, step.extensions, step.offered, step.acceptsMost, step.exceptions);
    return;
  }
  to.put(step.kind);
  if (step.kind === "content") to.put(step.path, step.hash, step.description);
  else if (step.kind === "output") to.put(step.path, step.location, step.hash, step.mode, step.lazyKey);
  else if (step.kind === "start") to.put(step.id, step.key, step.parameters, step.found, step.foundKey);
  else if (step.kind === "use") to.put(step.id, step.selection, step.aspect, step.hash);
  else to.put(step);
}

function unpackStep(take: () => never): TaskStep {
  const kind = take() as TaskStep["kind"] | "visit" | "folder";
  switch (kind) {
    case "content":
      return { kind, path: take(), hash: take(), description: take() };
    case "output":
      return { kind, path: take(), location: take(), hash: take(), mode: take(), lazyKey: take() };
    case "start":
      return { kind, id: take(), key: take(), parameters: take(), found: take(), foundKey: take() };
    case "use":
      return { kind, id: take(), selection: take(), aspect: take(), hash: take() };
    case "visit":
    case "folder":
      return {
        kind: "entries",
        path: take(),
        extensions: take(),
        offered: take(),
        acceptsMost: take(),
        exceptions: take(),
        isFlat: kind === "folder",
      };
    case "entries":
      return fromFormat1(take());
    default:
      return take();
  }
}

/** Format 1 stored both answers of each task in full. Tasks with the same answers share the stored object. */
interface Format1Entries extends Pick<EntriesInput, "kind" | "path" | "extensions"> {
  readonly accepted: readonly string[];
  readonly refused: readonly string[];
  converted?: EntriesInput;
}

function fromFormat1(stored: Format1Entries): EntriesInput {
  const { kind, path, extensions, accepted, refused } = stored;
  const acceptsMost = accepted.length > refused.length;
  const exceptions = acceptsMost ? refused : accepted;
  return (stored.converted ??= {
    kind,
    path,
    extensions,
    offered: [...accepted, ...refused].sort(),
    acceptsMost,
    exceptions,
  });
}

class StateEncoder {
  readonly table: unknown[] = [];
  readonly row: number[] = [];
  readonly #places = new Map<unknown, number>([[undefined, -1]]);
  readonly #placesByJson = new Map<string, number>();

  put(...values: unknown[]): void {
    for (const value of values) {
      let place = this.#places.get(value);
      if (place === undefined) this.#places.set(value, (place = this.#placeOfNew(value)));
      this.row.push(place);
    }
  }

  #placeOfNew(value: unknown): number {
    if (typeof value !== "object") return this.table.push(value) - 1;
    const json = JSON.stringify(value);
    const place = this.#placesByJson.get(json) ?? this.table.push(value) - 1;
    this.#placesByJson.set(json, place);
    return place;
  }

  list<Item>(items: readonly Item[], packItem: (item: Item) => void): void {
    this.row.push(items.length);
    for (const item of items) packItem(item);
  }
}
