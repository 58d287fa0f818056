// The long run, for a process with a cap on its time and heap. It prints each parser's name as it begins.
import { tryDamaged, tryStretched } from "./campaign.js";
import { PARSERS } from "./parsers.js";

const only = process.argv.slice(2);
for (const [name, parser] of Object.entries(PARSERS)) {
  if (only.length > 0 && !only.includes(name)) continue;
  console.log(name);
  await tryDamaged(parser, process.cwd(), 300);
  await tryStretched(parser, process.cwd(), 40);
}
