// The `storages` setting, which gives only names, types and nesting, and its text form: `[:params, [corp:server],
// :server]`.
import { quote } from "../bundle/errors.js";
import { nearest } from "./errors.js";
import { invalidSetting, type RawSetting, type ValueKind } from "./kinds.js";
import { STORAGE_SETTINGS, type StorageType } from "./table.js";

export interface Declared {
  readonly name: string;
  readonly type: StorageType;
}

type Nested<Item> = readonly (Item | Nested<Item>)[];
export type DeclaredList = Nested<Declared>;

export const MAX_LIST_DEPTH = 16;
export const MAX_ENTRIES = 256;
const MAX_TEXT_LENGTH = 16_384;
/** Those that a user may write. The type `own` stands for an object in the option `storages`. */
const TYPES = Object.keys(STORAGE_SETTINGS).filter((type) => type !== "own");
/**
 * The settings of a storage named `limits`, `overrides` or `admin` would clash with `limits.files`,
 * `ROOKERY_ADMIN_TOKEN` and the like. Resolutions and locks use the other names for nodes that come from no storage.
 */
const RESERVED_NAMES = ["limits", "overrides", "admin", "file", "link", "host"];

export const outline: ValueKind<DeclaredList> = {
  read(written) {
    const list = parseOutline(written);
    checkRepeats(list, written);
    return list;
  },
  write: (list) =>
    `[${list.map((entry) => (isList(entry) ? outline.write(entry) : formatDeclared(entry))).join(", ")}]`,
};

export function isList<Item>(entry: Item | Nested<Item>): entry is Nested<Item> {
  return Array.isArray(entry);
}

/** Each storage once, in the order of lookup. */
export function storagesIn<Item extends Declared>(list: Nested<Item>): Item[] {
  const all = list.flatMap((entry) => (isList(entry) ? storagesIn(entry) : [entry]));
  return [...new Map(all.map((storage) => [storage.name, storage])).values()];
}

export function declare(name: unknown, type: unknown, written: RawSetting): Declared {
  if (typeof type !== "string") {
    const hint = written.origin === "options" ? "A storage of your own needs the method list instead." : undefined;
    throw invalidSetting(written, `needs a type, one of ${TYPES.join(", ")}`, hint);
  }
  if (!Object.hasOwn(STORAGE_SETTINGS, type)) {
    throw invalidSetting(written, `has the unknown type ${quote(type)}`, `Did you mean ${nearest(type, TYPES)}?`);
  }
  if (typeof name !== "string" || !/^[a-z\d][\w-]{0,63}$/i.test(name)) {
    throw invalidSetting(written, "needs a name of up to 64 letters, digits and dashes");
  }
  if (RESERVED_NAMES.includes(name.toLowerCase())) {
    throw invalidSetting(written, `cannot use the name ${quote(name)}, which is reserved`);
  }
  return { name, type: type as StorageType };
}

function formatDeclared({ name, type }: Declared): string {
  return `${name === type ? "" : name}:${type}`;
}

function parseOutline(written: RawSetting): DeclaredList {
  const { key, value: text } = written;
  if (typeof text !== "string") throw invalidSetting(written, "must be a list");
  if (text.length > MAX_TEXT_LENGTH) throw invalidSetting(written, `is longer than ${MAX_TEXT_LENGTH} characters`);
  const tokens = [...text.matchAll(/[[\],]|[^\s[\],]+/g)];
  let next = 0;
  let entries = 0;

  const here = (): RawSetting => ({
    ...written,
    key: `${key}, at character ${(tokens[next]?.index ?? text.length) + 1},`,
  });
  const expected = (what: string): Error =>
    invalidSetting(here(), `needs ${what}`, "Write it as [:params, [corp:server], :server].");
  const take = (token: string): boolean => tokens[next]?.[0] === token && ++next > 0;

  function entry(depth: number): DeclaredList[number] {
    if (++entries > MAX_ENTRIES) throw invalidSetting(here(), `has more than ${MAX_ENTRIES} entries`);
    if (take("[")) return list(depth + 1);
    const [, name, type] = /^([^:]*):(.+)$/.exec(tokens[next]?.[0] ?? "") ?? [];
    if (type === undefined) throw expected("NAME:TYPE, :TYPE or a list");
    const declared = declare(name || type, type, here());
    next++;
    return declared;
  }

  function list(depth: number): DeclaredList {
    if (depth > MAX_LIST_DEPTH) throw invalidSetting(here(), `nests more than ${MAX_LIST_DEPTH} lists`);
    const items: DeclaredList[number][] = [];
    while (!take("]")) {
      items.push(entry(depth));
      if (!take(",") && tokens[next]?.[0] !== "]") throw expected('"," or "]"');
    }
    return items;
  }

  if (!take("[")) throw expected('"["');
  const all = list(1);
  if (next < tokens.length) throw expected("nothing more");
  return all;
}

/**
 * A storage's bundles find their dependencies in the storages after it, so those must be the same wherever it appears.
 */
function checkRepeats(list: DeclaredList, written: RawSetting, seen = new Map<string, string>()): void {
  for (const [index, entry] of list.entries()) {
    if (isList(entry)) {
      checkRepeats(entry, written, seen);
      continue;
    }
    const view = outline.write(list.slice(index));
    if ((seen.get(entry.name) ?? view) !== view) {
      const hint = "Give each storage a name of its own. One may appear twice only with the same storages after it.";
      throw invalidSetting(
        written,
        `has ${quote(entry.name)} twice, with another type or other storages after it`,
        hint,
      );
    }
    seen.set(entry.name, view);
  }
}
