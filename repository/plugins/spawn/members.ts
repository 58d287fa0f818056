import type { AnyFunction } from "./callbacks.js";

type Holder = Readonly<Record<string, unknown>>;

/** Each property and method of an object, as a function: a method is called on the object, and a property is read. */
export function membersOf(object: object): Map<string, AnyFunction> {
  const holder = object as Holder;
  const member = (name: string): [string, AnyFunction] => [
    name,
    (...values) => {
      const value = holder[name];
      return typeof value === "function" ? (value as AnyFunction).apply(holder, values) : value;
    },
  ];
  // With a member named `then`, `await` would take the other side's object for a promise.
  const names = [...Object.keys(holder), ...methodNamesOf(holder)].filter((name) => name !== "then");
  return new Map(names.map(member));
}

/** A module's named exports, and the members of its default export, which for CommonJS is `module.exports`. */
export function exportsOf(namespace: Holder): Map<string, AnyFunction> {
  const found = membersOf(namespace);
  const whole = namespace.default;
  if (hasMembers(whole)) {
    // Node finds some names of CommonJS by itself, but their functions need `module.exports` as `this`.
    for (const [name, member] of membersOf(whole)) {
      const isSame = name in namespace && namespace[name] === whole[name];
      if (isSame || !found.has(name) || (name === "default" && whole.__esModule)) found.set(name, member);
    }
    // What a compiler made of `export default`.
    const compiled = whole.__esModule ? whole.default : undefined;
    for (const [name, member] of hasMembers(compiled) ? membersOf(compiled) : []) {
      if (!found.has(name)) found.set(name, member);
    }
  }
  found.delete("__esModule");
  found.delete("module.exports");
  return found;
}

function hasMembers(value: unknown): value is Holder {
  return typeof value === "function" || (typeof value === "object" && value !== null && !Array.isArray(value));
}

/** A class's methods are not enumerable. */
function methodNamesOf(object: object | null): string[] {
  if (object === null || object === Object.prototype || object === Function.prototype) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(object)).flatMap(([name, { value }]) =>
    name !== "constructor" && typeof value === "function" ? name : [],
  );
  return [...own, ...methodNamesOf(Object.getPrototypeOf(object) as object | null)];
}
