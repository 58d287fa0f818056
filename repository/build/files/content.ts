import { types } from "node:util";
import type { Content } from "./task-files.js";

export function isChunk(value: unknown): value is string | Uint8Array {
  return typeof value === "string" || types.isUint8Array(value);
}

export function isContent(value: unknown): value is Content {
  return isChunk(value) || has(value, Symbol.asyncIterator, "function");
}

export function has(value: unknown, key: PropertyKey, type: "string" | "function"): boolean {
  return typeof value === "object" && value !== null && typeof Reflect.get(value, key) === type;
}
