import fc from "fast-check";
import { damaged, stretched, stretches } from "./damage.js";
import { type Parser, saved } from "./parser.js";
import { accepts } from "./parsers.js";

/** `FUZZ=20` makes twenty times the runs, from the seed 20. */
export const EFFORT = Number(process.env.FUZZ ?? 1);

/** Returns how many of the inputs were accepted. */
export async function tryDamaged(parser: Parser, folder: string, runs: number): Promise<number> {
  let accepted = 0;
  const property = fc.asyncProperty(damaged(parser.valid), async (text) => {
    if (await accepts(parser, text, folder)) accepted++;
  });
  await fc.assert(property, { seed: EFFORT, numRuns: runs * EFFORT });
  return accepted;
}

/** Notes each input in the file `last-input` first, since the process may not live to report it. */
export async function tryStretched(parser: Parser, folder: string, runs: number): Promise<void> {
  const property = fc.asyncProperty(stretches(parser.valid), async (stretch) => {
    saved(folder, "last-input", JSON.stringify(stretch));
    await accepts(parser, stretched(stretch), folder);
  });
  await fc.assert(property, { seed: EFFORT, numRuns: runs * EFFORT, endOnFailure: true });
}
