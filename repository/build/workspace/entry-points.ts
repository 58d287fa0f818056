// The files through which other members use a member, by its package.json.
import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { isJsonObject } from "../../../bundle/json.js";
import type { Member } from "../../project/workspace/member.js";

const FIELDS =
  "exports imports main module browser types typings typesVersions bin style sass svelte source react-native";
/** What Node and bundlers take where no field says otherwise. */
const USUAL = ["index.js", "index.ts", "index.tsx", "index.d.ts", "index.json"];

/** From the member's folder. A pattern is there as one file that it may stand for. */
export function entryPointsOf({ folder, manifest: { json } }: Member): string[] {
  const written = FIELDS.split(" ").flatMap((field) =>
    // An import may also lead to another package.
    textsIn(json[field]).filter((text) => field !== "imports" || text.startsWith("./")),
  );
  const hasMain = json.exports !== undefined || json.main !== undefined;
  const usual = hasMain ? [] : USUAL.filter((name) => existsSync(join(folder, name)));
  const paths = [...written, ...usual].map((text) => posix.normalize(text.replaceAll("*", "any")).replace(/\/$/, ""));
  return [...new Set(paths)].filter((path) => path !== "package.json");
}

function textsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return Array.isArray(value) || isJsonObject(value) ? Object.values(value).flatMap(textsIn) : [];
}
