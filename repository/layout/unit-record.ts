// Each folder of a layout says which bundles it holds, so that it can be checked with no resolution at hand.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isJsonObject } from "../../bundle/json.js";

export interface MemberRecord {
  readonly id: string;
  readonly integrity: string;
  /** The package's folder, relative to the unit's. */
  readonly folder: string;
  /** Scripts may have written to it, so its files need not be the tarball's. */
  readonly built?: true | undefined;
}

const RECORD = "contents.json";

export function writeUnitRecord(unitFolder: string, members: readonly MemberRecord[]): void {
  writeFileSync(join(unitFolder, RECORD), JSON.stringify(members));
}

/** Undefined if it is missing or damaged. */
export function readUnitRecord(unitFolder: string): MemberRecord[] | undefined {
  try {
    const members: unknown = JSON.parse(readFileSync(join(unitFolder, RECORD), "utf8"));
    return Array.isArray(members) && members.every(isMemberRecord) ? members : undefined;
  } catch {
    return undefined;
  }
}

function isMemberRecord(member: unknown): member is MemberRecord {
  return isJsonObject(member) && [member.id, member.integrity, member.folder].every((each) => typeof each === "string");
}
