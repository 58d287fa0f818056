import { splitAtVersion } from "../../../bundle/identifier.js";
import { readTarget } from "../../../bundle/npm-dependencies.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import { type GitSpec, parseGitSpec } from "../../fetch/git-spec.js";
import { isUrl, parsePathSpec, type PathSpec, withoutFragment } from "./path-spec.js";

/** What a manifest asks for. */
export type Spec = RangeSpec | MemberSpec | CatalogSpec | PatchSpec | (PathSpec & { type: "path" }) | RemoteSpec;

export type RemoteSpec = (GitSpec & { readonly type: "git" }) | { readonly type: "url"; readonly url: string };

/** A range or a dist-tag. */
interface RangeSpec {
  readonly type: "range";
  readonly name: string;
  readonly range: VersionRange;
  /** Whether it starts with `npm:`, which asks for a storage's version whatever members there are. */
  readonly isAlias: boolean;
}

/** `workspace:`, which names a member or gives its path. */
export type MemberSpec = { readonly type: "member" } & (
  { readonly name: string; readonly range: VersionRange | undefined } | { readonly path: string }
);

interface CatalogSpec {
  readonly type: "catalog";
  readonly catalog: string;
}

/** Yarn's `patch:`. */
interface PatchSpec {
  readonly type: "patch";
  /** The spec of what is patched. */
  readonly target: string;
  /** The patch files, as written. Yarn's built-in patches are for Plug'n'Play, and are left out. */
  readonly files: readonly string[];
}

const PROTOCOL = /^(workspace|catalog|patch|npm):(.*)$/s;
const NAMELESS = /^[\d^~<>=*][^@]*$/;
const BUILT_IN_PATCH = /^(?:optional!|~)?builtin</;

/** Reads the spec of the name `slot`. Undefined if it is in no form that any manager takes. */
export function readSpec(slot: string, written: string): Spec | undefined {
  const text = written.trim();
  const [, protocol, rest = ""] = PROTOCOL.exec(text) ?? [];
  if (protocol === "workspace") return memberSpec(slot, rest);
  if (protocol === "catalog") return { type: "catalog", catalog: rest.trim() || "default" };
  if (protocol === "patch") return patchSpec(rest);

  const path = parsePathSpec(text);
  if (path) return { type: "path", ...path };
  // Yarn also writes `npm:` before a plain range.
  const nameless = protocol === "npm" && NAMELESS.test(rest) ? VersionRange.fromNpm(rest) : undefined;
  const { name, ranges } =
    nameless && nameless.tag === undefined ? { name: slot, ranges: [nameless] } : readTarget(slot, text);
  if (ranges[0]) return { type: "range", name, range: ranges[0], isAlias: protocol === "npm" };
  const git = parseGitSpec(text);
  if (git) return { type: "git", ...git };
  return isUrl(text) && URL.canParse(text) ? { type: "url", url: withoutFragment(text) } : undefined;
}

function memberSpec(slot: string, text: string): MemberSpec | undefined {
  const [alias, aliased] = splitAtVersion(text);
  const [name, written] = aliased === undefined || text.startsWith(".") ? [slot, text] : [alias, aliased];
  if (["", "*", "^", "~"].includes(written)) return { type: "member", name, range: undefined };
  const range = VersionRange.fromNpm(written);
  if (range && range.tag === undefined) return { type: "member", name, range };
  return aliased === undefined || text.startsWith(".") ? { type: "member", path: text } : undefined;
}

function patchSpec(text: string): PatchSpec | undefined {
  const [, descriptor, files] = /^([^#]+)#(.+?)(?:::.*)?$/s.exec(text) ?? [];
  if (descriptor === undefined || files === undefined) return undefined;
  const [name, inner = "*"] = splitAtVersion(decoded(descriptor));
  const range = inner.includes("@") ? undefined : VersionRange.fromNpm(inner.replace(/^npm:/, ""));
  const written = files.split("&").map(decoded);
  return {
    type: "patch",
    target: range ? `npm:${name}@${range.text}` : inner,
    files: written.filter((file) => !BUILT_IN_PATCH.test(file)).map((file) => file.replace(/^optional!/, "")),
  };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // A `%` that is no escape is part of a name.
    return text;
  }
}
