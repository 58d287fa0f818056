// Apart from the other parsers, since it loads code that most commands should start without.
import { InvalidArgumentError } from "commander";
import { duration } from "../storage/configuration/kinds.js";

const ADVICE = "Write a number and its unit, such as 90d, 12h or 30m.";

/** In a setting a bare number means minutes, which nobody means by `--expires 90` or `--upstream-age 30`. */
export function millisecondsIn(text: string): number {
  if (text !== "0" && !/[a-z]/.test(text)) throw new InvalidArgumentError(ADVICE);
  try {
    return duration.read({ key: "duration", value: text, origin: "flags", base: "" });
  } catch {
    throw new InvalidArgumentError(ADVICE);
  }
}

export function checkedDuration(text: string): string {
  millisecondsIn(text);
  return text;
}
