// The wildcards of a member's task, as a command takes them, and what they cover.
import { posix } from "node:path";
import { DEFAULT_INPUTS } from "../command/spec.js";
import { PROJECT } from "../files/build-path.js";
import { Wildcard } from "../files/wildcard.js";
import type { MemberTask } from "./task-graph.js";

export const ALL_SOURCES = "$TURBO_DEFAULT$";

export const isExclusion = (wildcard: string): boolean => wildcard.startsWith("!");
export const isDefault = (wildcard: string): boolean => DEFAULT_INPUTS.includes(wildcard);

/** From the member's folder. */
export function inputsOf({ member, definition }: MemberTask): string[] {
  const inputs = (definition.inputs ?? []).map((each) => fromMember(member.path, each));
  return inputs.every(isExclusion) ? [ALL_SOURCES, ...inputs] : inputs;
}

/** From the member's folder. Undefined if turbo.json does not say. */
export function outputsOf({ member, definition }: MemberTask): string[] | undefined {
  return definition.outputs?.map((each) => fromMember(member.path, each));
}

/** Turborepo takes a leading slash for the member's folder. */
export function fromMember(memberPath: string, wildcard: string): string {
  const [, not = "", root, rest = ""] = /^(!?)(\$TURBO_ROOT\$)?\/*(.*)$/s.exec(wildcard) ?? [];
  return not + posix.join(root ? posix.relative(`/${memberPath}`, "/") : "", rest);
}

const wildcardOf = (text: string): Wildcard => new Wildcard({ root: PROJECT, inner: text.replace(/\/$/, "") });

/** Whether the list takes the file, or all that is in the folder. Both start at one folder. */
export function covers(wildcards: readonly string[], path: string): boolean {
  const matches = (text: string): boolean => isDefault(text) || wildcardOf(text).covers({ root: PROJECT, inner: path });
  return (
    wildcards.some((each) => !isExclusion(each) && matches(each)) &&
    !wildcards.some((each) => isExclusion(each) && matches(each.slice(1)))
  );
}
