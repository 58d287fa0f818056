// Not in parsers.ts, because this file imports code that most commands should start without.
import { InvalidArgumentError } from "commander";
import { duration } from "../../configuration/kinds.js";

export function parseMilliseconds(text: string): number {
  try {
    return duration.read({ key: "duration", value: text, origin: "flags", base: "" });
  } catch {
    throw new InvalidArgumentError("Write a number and its unit, such as 90d, 12h or 30m.");
  }
}

/** Checks a duration, and passes it on as text. */
export function checkedDuration(text: string): string {
  parseMilliseconds(text);
  return text;
}
