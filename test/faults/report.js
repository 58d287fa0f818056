const SHOWN_OF_A_KIND = 5;
const SHOWN_CHARACTERS = 800;

export function printTally({ writes, strikes, removals, deliveries }) {
  for (const [kind, own] of grouped(strikes, "kind")) {
    const interrupted = own.reduce((sum, strike) => sum + strike.interrupted, 0);
    console.log(`  ${own.length} × ${kind}: ${interrupted} writes interrupted`);
  }
  for (const [kind, own] of grouped(writes, "kind")) {
    const outcomes = grouped(own, "outcome").map(([outcome, { length }]) => `${length} ${outcome}`);
    console.log(`  ${kind}: ${outcomes.join(", ")}`);
  }
  const total = (key) => deliveries.reduce((sum, round) => sum + round[key], 0);
  console.log(`  webhook: ${total("events")} events, ${total("repeats")} repeats, ${total("failures")} failures`);
  console.log(`  gc: ${removals.length} runs removed ${removals.reduce((sum, count) => sum + count, 0)} blobs`);
}

/** The servers' logs are shown only beside a problem, since every outage is in them. */
export function printProblems(problems, logs) {
  for (const [kind, own] of grouped(problems, "kind")) {
    console.log(`  ${own.length} × ${kind.toUpperCase()}`);
    for (const { message } of own.slice(0, SHOWN_OF_A_KIND)) console.log(`    ${message.slice(0, SHOWN_CHARACTERS)}`);
  }
  if (problems.length > 0) for (const line of logs) console.log(`  ${line.slice(0, SHOWN_CHARACTERS)}`);
}

function grouped(items, key) {
  const values = [...new Set(items.map((item) => item[key]))].sort();
  return values.map((value) => [value, items.filter((item) => item[key] === value)]);
}
