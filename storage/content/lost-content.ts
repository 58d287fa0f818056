import { RookeryError } from "../../bundle/errors.js";

export function lostContent(path: string, id: string, cause?: unknown): RookeryError {
  return new RookeryError("INTEGRITY", `The content store has lost ${path} of ${id}`, {
    hint: "Run `rookery store verify`, which fetches it again.",
    cause,
  });
}
