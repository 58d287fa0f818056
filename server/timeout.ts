import { RookeryError } from "../bundle/errors.js";

/** Rejects with `SERVER_UNAVAILABLE` if `operation` fails or is too slow. `part` is, for example, "The catalog". */
export function withTimeout<Value>(part: string, timeoutMs: number, operation: Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    const fail = (cause: unknown): void =>
      reject(new RookeryError("SERVER_UNAVAILABLE", `${part} does not answer`, { cause }));
    const timer = setTimeout(() => fail(new Error(`No answer in ${timeoutMs} ms`)), timeoutMs).unref();
    void operation.then(resolve, fail).finally(() => clearTimeout(timer));
  });
}
