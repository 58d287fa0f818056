// What the main thread and the resolver's worker say to each other. Every message names the job that it is about.
import type { ErrorCode } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import type { Fact } from "../../resolver/explain/fact.js";
import type { Suggestion } from "../../resolver/explain/unsatisfiable.js";
import type { ResolveRequest } from "./request.js";

/** An expected failure, in the shape in which it is sent to the client. */
export interface ResolveError {
  readonly error: string;
  readonly code: ErrorCode;
  readonly hint?: string | undefined;
  readonly proof?: readonly Fact[];
  readonly suggestions?: readonly Suggestion[];
}

/** How a resolution is written: as in a lock file, so with `previews` of the metadata, or as the `Outline` of a page. */
export type Shape = "lock" | "previewed" | "outline";

interface Start {
  readonly kind: "start";
  readonly request: ResolveRequest;
  readonly shape: Shape;
  readonly base: string;
  readonly limits: Limits;
}

export type ToResolver = { readonly job: number } & (
  | Start
  | { readonly kind: "document"; readonly name: string; readonly body: Uint8Array; readonly etag: string }
  | { readonly kind: "absent" | "unchanged"; readonly name: string }
  /** The reason stays in the main thread. It fails the job only if the search turns out to need that name. */
  | { readonly kind: "unavailable"; readonly name: string }
  | { readonly kind: "stop" }
);

export type ResolverResult =
  /** `json` is the resolution as text, so that the main thread need not walk a large graph. */
  | { readonly kind: "resolved"; readonly json: string }
  | { readonly kind: "refused"; readonly refusal: ResolveError }
  | { readonly kind: "lacked"; readonly name: string }
  | { readonly kind: "crashed"; readonly error: unknown };

export interface Ask {
  readonly kind: "ask";
  readonly name: string;
  /** That of the document which the worker already has. */
  readonly etag: string | undefined;
}

export type FromResolver = { readonly job: number } & (Ask | ResolverResult);
