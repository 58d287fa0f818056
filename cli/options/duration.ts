// Apart from the other parsers, since it loads code that most commands should start without.
import { InvalidArgumentError } from "commander";
import { duration } from "../../configuration/kinds.js";

export function millisecondsIn(text: string): number {
  try {
    return duration.read({ key: "duration", value: text, origin: "flags", base: "" });
  } catch {
    throw new InvalidArgumentError("Write a number and its unit, such as 90d, 12h or 30m.");
  }
}

export function checkedDuration(text: string): string {
  millisecondsIn(text);
  return text;
}
