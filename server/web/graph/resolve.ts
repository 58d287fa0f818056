// What the graph page and the resolver page share: resolving a root, and the platform that is assumed for it.
import { RookeryError } from "../../../bundle/errors.js";
import { currentPlatform, type PlatformCondition } from "../../../bundle/platform.js";
import { resolveForCaller } from "../../resolving/for-caller.js";
import type { ResolveError } from "../../resolving/messages.js";
import type { ResolveRequest } from "../../resolving/request.js";
import type { PageRequest } from "../page.js";
import { pageNumberOf } from "../query.js";
import type { GraphAnswer } from "./answer.js";
import { type Inquiry, MAX_INQUIRY_LENGTH } from "./inquiry.js";
import { parsePart } from "./picture/picture.js";

export type GraphResult = GraphAnswer | { readonly refusal: ResolveError };

/** Resolves with the visitor's rights, and answers the query. A `RookeryError` is returned as `refusal`. */
export async function resolveAndAnswer(request: PageRequest, resolveRequest: ResolveRequest): Promise<GraphResult> {
  try {
    const result = await resolveForCaller(request, request.services, resolveRequest, "outline");
    if ("refusal" in result) return result;
    const inquiry = inquiryOf(request.query);
    const { value, note } = await request.services.pageWorkers.run("graph", { outline: result.json, inquiry });
    return value ?? { refusal: { error: note, code: "RESOLUTION_LIMIT" } };
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
    return { refusal: { error: error.message, code: error.code, hint: error.hint } };
  }
}

function inquiryOf(query: URLSearchParams): Inquiry {
  const [why, find] = ["why", "find"].map((name) => query.get(name)?.trim().slice(0, MAX_INQUIRY_LENGTH));
  if (why) return { why, page: pageNumberOf(query) };
  if (find !== undefined) return { find, page: pageNumberOf(query) };
  return { part: parsePart(query.get("part")) };
}

/** Tells the pages of one graph apart in a browser's history. */
export function titleOf(result: GraphResult, graph: string): string {
  if ("why" in result) return `Why ${result.why.name}@${result.why.version} · ${graph}`;
  if ("matches" in result) return `${result.matches.text ? `Find ${result.matches.text}` : "All bundles"} · ${graph}`;
  return graph;
}

interface AssumedPlatform {
  readonly os: string;
  readonly cpu: string;
  readonly libc?: string;
  readonly node: string;
}

/** Linux x64 with glibc, whatever the server runs on, unless the bundle supports only other platforms. */
export function assumedPlatform(wanted: PlatformCondition = {}): AssumedPlatform {
  const os = choose(wanted.os, "linux");
  const libc = os === "linux" && { libc: choose(wanted.libc, "glibc") };
  return { os, cpu: choose(wanted.cpu, "x64"), ...libc, node: currentPlatform().node };
}

export function describePlatform({ os, cpu, libc, node }: AssumedPlatform): string {
  return `Node ${node} on ${os} ${cpu}${libc === undefined ? "" : ` with ${libc}`}`;
}

function choose(listed: readonly string[] = [], usual: string): string {
  const allowed = listed.filter((name) => name !== "any" && /^\w{1,16}$/.test(name));
  return allowed.includes(usual) ? usual : (allowed[0] ?? usual);
}
