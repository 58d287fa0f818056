import type { WatchSettings } from "../access.js";
import type { NoteAccess } from "./log.js";
import { callers, isOfNode, isOfPackage, quietly } from "./spy.js";

/**
 * A command gets only the variables that it declares, so an undeclared one is not set, and the search for it reaches
 * the prototype of `process.env`. A watch there leaves the object itself as it is, and takes no copy for a read.
 */
export function watchEnvironment(note: NoteAccess, { isLoose }: WatchSettings): void {
  const noteRead = (name: string | symbol, isSet = false): void =>
    quietly(() => {
      if (typeof name !== "string" || name in Object.prototype) return;
      const [caller = ""] = callers();
      if (!isOfNode(caller)) note({ kind: "variable", name, isSet, reader: isOfPackage(caller) ? undefined : caller });
    });
  const prototype = new Proxy(Object.getPrototypeOf(process.env) as object, {
    get: (target, name, receiver): unknown => (noteRead(name), Reflect.get(target, name, receiver)),
    has: (target, name) => (noteRead(name), Reflect.has(target, name)),
  });
  Object.setPrototypeOf(process.env, prototype);
  if (isLoose) process.env = withWatchOnValues(process.env, (name) => noteRead(name, true));
}

function withWatchOnValues(env: NodeJS.ProcessEnv, noteRead: (name: string | symbol) => void): NodeJS.ProcessEnv {
  // To copy the object is to ask for its names, and then for each value in that order.
  let toCopy: (string | symbol)[] = [];
  return new Proxy(env, {
    ownKeys(target) {
      const names = Reflect.ownKeys(target);
      toCopy = names.toReversed();
      return names;
    },
    get(target, name): unknown {
      if (name === toCopy.at(-1)) toCopy.pop();
      else if (Object.hasOwn(target, name)) noteRead(name);
      return Reflect.get(target, name);
    },
    set: (target, name, value) => Reflect.set(target, name, value),
  });
}
