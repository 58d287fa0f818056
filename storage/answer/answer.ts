// The answer of our server's resolver: what it chose, and an excerpt of the metadata of each name that it looked up.
import { isPackageName } from "../../bundle/identifier.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { isVersion } from "../../bundle/versions/version.js";
import type { ResolvedNode } from "../../resolver/model/node.js";
import type { Resolution } from "../../resolver/model/resolution.js";
import { gunzipDocument } from "../server/document-size.js";

/** An `AnswerJson`, gzipped. */
export const RESOLVER_ANSWER = "application/vnd.rookery.answer-v1";

export interface AnswerJson {
  /** As from `choicesIn`. Absent too if the server found no resolution. */
  readonly choices: readonly string[] | undefined;
  /** Null for a name that the server does not have. */
  readonly excerpts: Readonly<Record<string, MetadataExcerpt | null>>;
}

/** A packument with every version's number, and only the manifests that the server's search read. */
export interface MetadataExcerpt {
  /** Oldest first, with spaces between. A check does not read them, and one text is quick to parse. */
  readonly versions: string;
  /** The newest stable version, or else the newest. */
  readonly newest: string;
  readonly tags: JsonObject;
  readonly manifests: JsonObject;
  /** Has `modified`, and the versions of `manifests`. */
  readonly time: JsonObject;
  /** Set if `time` has every version, as a minimum age needs. */
  readonly hasAllTimes?: boolean | undefined;
  readonly withheld?: unknown;
}

export interface ServerAnswer {
  readonly choices: readonly string[] | undefined;
  /** Undefined for an absent name. */
  readonly excerpts: ReadonlyMap<string, MetadataExcerpt | undefined>;
}

/**
 * Each range that leads to one of the server's bundles, with that bundle, sorted. Undefined if something is held back or
 * left out: the warning of that quotes a proof, which takes a search.
 */
export function choicesIn(
  { root, nodes, heldBack, omitted }: Resolution,
  isServed: (node: ResolvedNode) => boolean,
): string[] | undefined {
  if (heldBack.length > 0 || omitted.some(({ forOtherPlatform }) => !forOtherPlatform)) return undefined;
  const choices = new Set(isServed(root) ? [root.id.toString()] : []);
  for (const { dependencies } of nodes.values()) {
    for (const { dependency, node } of dependencies.values()) {
      if (isServed(node)) choices.add(`${node.id.toString()} ${dependency.ranges.map(({ text }) => text).join(" & ")}`);
    }
  }
  return [...choices].sort();
}

/** Throws if the reply is not in this format. */
export function readAnswer(reply: Buffer): ServerAnswer {
  const json: unknown = JSON.parse(gunzipDocument(reply).toString());
  if (!isJsonObject(json) || !isJsonObject(json.excerpts)) throw new SyntaxError("The answer holds no excerpts");
  const excerpts = new Map<string, MetadataExcerpt | undefined>();
  for (const [name, excerpt] of Object.entries(json.excerpts)) {
    if (isPackageName(name) && (excerpt === null || isExcerpt(excerpt))) excerpts.set(name, excerpt ?? undefined);
  }
  return { choices: Array.isArray(json.choices) ? json.choices.map(String) : undefined, excerpts };
}

/** The versions that an answer shows: enough to check it, and to say what else there is. */
export function shownVersions({ manifests, tags, newest }: MetadataExcerpt): string[] {
  return [...new Set([...Object.keys(manifests), ...Object.values(tags), newest])].filter(isVersion);
}

export function allVersions(excerpt: MetadataExcerpt): string[] {
  return [...new Set([...excerpt.versions.split(" ").filter(isVersion), ...shownVersions(excerpt)])];
}

function isExcerpt(value: unknown): value is MetadataExcerpt {
  if (!isJsonObject(value)) return false;
  const { versions, newest, tags, manifests, time } = value;
  return typeof versions === "string" && isVersion(newest) && [tags, manifests, time].every(isJsonObject);
}
