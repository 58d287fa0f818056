import { RookeryError } from "../bundle/errors.js";

/** Rejects with `SERVER_UNAVAILABLE` if `part` of the server's state, such as "The catalog", fails or is too slow. */
export function inTime<Value>(part: string, timeoutMs: number, answer: Promise<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    const fail = (cause: unknown): void =>
      reject(new RookeryError("SERVER_UNAVAILABLE", `${part} does not answer`, { cause }));
    const timer = setTimeout(() => fail(new Error(`No answer in ${timeoutMs} ms`)), timeoutMs).unref();
    void answer.then(resolve, fail).finally(() => clearTimeout(timer));
  });
}
