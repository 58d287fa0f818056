import { describeValue, type ErrorCode, messageOf, RookeryError } from "../../bundle/errors.js";
import { SourceError } from "../../resolver/model/source.js";

/** A storage of the caller's own has failed, or has answered wrongly. It is never a reason to take another version. */
export class StorageFailure extends SourceError {}

/** One call of a method of the caller's storage, and the errors that name it. */
export class StorageCall {
  constructor(
    private readonly storage: string,
    /** As the caller would write it, such as `list("acme.lint")`. */
    private readonly text: string,
  ) {}

  /** A call on what this one returned. */
  followedBy(text: string): StorageCall {
    return new StorageCall(this.storage, `${this.text}.${text}`);
  }

  async make<Result>(invoke: () => Promise<Result> | Result): Promise<Result> {
    try {
      return await invoke();
    } catch (cause) {
      throw this.outage(cause);
    }
  }

  outage(cause: unknown): StorageFailure {
    const message = `The storage ${this.storage} failed in ${this.text}: ${messageOf(cause)}`;
    return new StorageFailure("SERVER_UNAVAILABLE", message, { cause });
  }

  /** `part` says where in the answer the value is, unless it is the whole answer. */
  wrongAnswer(value: unknown, expected: string, part?: string): StorageFailure {
    const shown = describeValue(value);
    const given = part === undefined ? shown : `${shown} as ${part}`;
    return this.refusal("INVALID_CONFIGURATION", `${given}, which must be ${expected}`);
  }

  /** For a manifest or a tarball that our own readers have refused. */
  unusable(cause: unknown, what: string): unknown {
    if (cause instanceof StorageFailure || !(cause instanceof RookeryError)) return cause;
    return this.refusal(cause.code, `${what} that cannot be used: ${cause.message}`, cause);
  }

  refusal(code: ErrorCode, given: string, cause?: RookeryError): StorageFailure {
    const message = `In the storage ${this.storage}, ${this.text} gave ${given}`;
    return new StorageFailure(code, message, { hint: cause?.hint, cause });
  }
}
