// What passes between the main thread and the resolver's thread.
import type { ErrorCode } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import type { Suggestion } from "../../resolver/explain/unsatisfiable.js";
import type { Fact } from "../../resolver/model/fact.js";
import type { ResolveRequest } from "./request.js";

/** An expected failure, in the shape in which it is sent to the client. */
export interface ResolveError {
  readonly error: string;
  readonly code: ErrorCode;
  readonly hint?: string | undefined;
  readonly proof?: readonly Fact[];
  readonly suggestions?: readonly Suggestion[];
}

/** How a resolution is written: as in a lock file, the same with `previews` of the metadata, as an `Outline`, or as an `AnswerJson`. */
export type Shape = "lock" | "previewed" | "outline" | "answer";

/** A search asks for all that it may need at once. Other requests would queue behind that, at the catalog or upstream. */
export const READS_AT_ONCE = 16;

export interface ResolverInput {
  /** Bytes are a body that is still to be parsed and checked, which is slow for a large one. */
  readonly request: ResolveRequest | Uint8Array;
  readonly searchMs: number;
  readonly maxNames: number;
  readonly shape: Shape;
  /** The server's public URL. */
  readonly base: string;
  readonly limits: Limits;
}

export type ResolverResult =
  /** The resolution as text, so that the main thread need not walk a large graph. A minimum age makes it expire. */
  | { readonly json: string; readonly expiresAt?: number }
  | { readonly refusal: ResolveError }
  /** The root alone names more than `maxNames`. */
  | { readonly tooManyNames: true }
  /** The search needed this name, whose metadata could not be read. */
  | { readonly unavailable: string };

export interface ResolverHost {
  /**
   * `etag` is that of the document which the thread has cached. With "unavailable", the error stays in the main thread,
   * and fails the job only if the search turns out to need that name.
   */
  metadata(
    name: string,
    etag: string | undefined,
  ): Promise<{ body: Uint8Array; etag: string } | "absent" | "unchanged" | "unavailable">;
}
