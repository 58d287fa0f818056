import { asFileFailure, type ErrorCode, RookeryError } from "../../bundle/errors.js";
import type { CopyFailure } from "./report.js";

/** These may be about one bundle, or about a whole place. */
const OUTAGES: readonly ErrorCode[] = ["SERVER_UNAVAILABLE", "FILE_SYSTEM"];
const MAX_OUTAGES_IN_A_ROW = 32;

/** What a copy has done so far. One failure does not stop it, but a place that is down does. */
export class CopyOutcome {
  readonly copied: string[] = [];
  readonly changes: string[] = [];
  readonly warnings = new Set<string>();
  /** By subject. */
  readonly failures = new Map<string, CopyFailure>();
  bytes = 0;
  present = 0;
  #outagesInARow = 0;

  constructor(private readonly signal: AbortSignal | undefined) {}

  /** Whether `work` succeeded. */
  async attempt(subject: string, work: () => Promise<void> | void): Promise<boolean> {
    this.signal?.throwIfAborted();
    try {
      await work();
      this.#outagesInARow = 0;
      return true;
    } catch (error) {
      this.fail(subject, error);
      return false;
    }
  }

  fail(subject: string, thrown: unknown): void {
    this.signal?.throwIfAborted();
    const error = asFileFailure(thrown, `copy ${subject}`);
    if (!(error instanceof RookeryError)) throw error;
    const { code, message, hint } = error;
    if (OUTAGES.includes(code) && ++this.#outagesInARow >= MAX_OUTAGES_IN_A_ROW) {
      const hints = [`The copy stopped after ${this.copied.length} versions. Run it again, and it sends the rest.`];
      throw new RookeryError(code, message, { hint, hints, cause: error });
    }
    this.failures.set(subject, { subject, code, message, hint });
  }
}
