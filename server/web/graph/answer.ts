import { RookeryError } from "../../../bundle/errors.js";
import type { ResolveError } from "../../resolving/messages.js";
import { resolveOnBehalf } from "../../resolving/on-behalf.js";
import type { ResolveRequest } from "../../resolving/request.js";
import type { PageRequest } from "../page.js";
import type { Part, Picture } from "./picture.js";

export type GraphAnswer = { readonly picture: Picture } | { readonly refusal: ResolveError };

/** Resolves with the visitor's rights, and draws a part of the result. An expected failure is a refusal. */
export async function resolveAndDraw(visit: PageRequest, request: ResolveRequest, part: Part): Promise<GraphAnswer> {
  try {
    const answer = await resolveOnBehalf(visit, visit.services, request, "outline");
    if ("refusal" in answer) return answer;
    const { value, note } = await visit.services.pageWorkers.run("graph", { outline: answer.json, part });
    return value ? { picture: value } : { refusal: { error: note, code: "RESOLUTION_LIMIT" } };
  } catch (error) {
    if (!(error instanceof RookeryError)) throw error;
    return { refusal: { error: error.message, code: error.code, hint: error.hint } };
  }
}
