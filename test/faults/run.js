// npm run test:faults -- [--faults N] [--seed S] [--deployment folder|program|remote] [--no-mount] [--reversed]
//
// Writers publish, tag, block and unpublish through several servers while faults strike. Then every server must show
// every write that was acknowledged, and no half of any other, and a webhook must have told of each. A seed fixes the
// faults and the writers' dice, but not the timing.
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { ROOKERY } from "../../bench/harness/peers.js";
import { weaknesses } from "./checks.js";
import { DEPLOYMENTS } from "./deployments.js";
import { Dice } from "./dice.js";
import { schedule } from "./faults.js";
import { projectSurvivesFaults } from "./project/run.js";
import { printProblems, printTally } from "./report.js";
import { buildReversed } from "./reversed.js";
import { runRound } from "./round.js";
import { withScope } from "./scope.js";

/** A long run starts afresh after this many faults, so that it fits on the disk and fails early. */
const FAULTS_PER_ROUND = 40;
const FAULTS_WHEN_REVERSED = 4;

const options = readOptions();
const stop = new AbortController();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => stop.abort());

console.log(`Seed ${options.seed}`);
try {
  const passed = await (options.reversed ? findsReversedOrder() : survivesFaults());
  stop.signal.throwIfAborted();
  console.log(passed ? "Passed" : `Failed, with --seed ${options.seed}`);
  if (!passed) process.exitCode = 1;
} catch (error) {
  console.error(stop.signal.aborted ? "Stopped" : error);
  process.exitCode = 1;
}

/** Each deployment gets a share of the faults in proportion to the kinds that apply to it. */
async function survivesFaults() {
  let kindsLeft = options.deployments.flatMap(({ faults }) => faults).length;
  let faultsLeft = options.faults;
  for (const deployment of options.deployments) {
    const count = Math.round((faultsLeft * deployment.faults.length) / kindsLeft);
    kindsLeft -= deployment.faults.length;
    faultsLeft -= count;
    const result = await run(deployment, deployment.faults, count, ROOKERY);
    const tame = [...weaknesses(result)].map((message) => ({ kind: "too tame", message }));
    printProblems([...result.problems, ...tame], result.logs);
    if (result.problems.length + tame.length > 0) return false;
  }
  return !options.hasProjectRun || projectSurvivesFaults({ main: ROOKERY, seed: options.seed, signal: stop.signal });
}

/** Passes only if both the downloads and `admin verify` find a blob missing. */
async function findsReversedOrder() {
  for (const deployment of options.deployments.filter(({ reversal }) => reversal)) {
    const { faults, gapMs } = deployment.reversal;
    const { problems } = await withScope(async (scope) =>
      run(deployment, faults, FAULTS_WHEN_REVERSED, await buildReversed(scope.temporaryFolder(), gapMs)),
    );
    const found = ["missing blob", "verify"].map((wanted) => problems.find(({ kind }) => kind === wanted));
    if (found.includes(undefined)) {
      console.log("  With the row before the blob, the run should have failed for a missing blob. It found only this:");
      printProblems(problems, []);
      return false;
    }
    console.log(`  With the row before the blob the run fails, as it must. ${found[0].message}`);
  }
  return true;
}

function run(deployment, faults, count, main) {
  console.log(`${deployment.title}: ${count} faults`);
  const dice = new Dice(options.seed).fork(deployment.title);
  const plan = schedule(faults, count, dice);
  return withScope(async (scope) => {
    const services = await deployment.services(scope);
    const setting = { deployment, services, main, mount: options.mount, signal: stop.signal };
    const total = { writes: [], strikes: [], removals: [], deliveries: [], problems: [], logs: [] };
    for (let done = 0; done < count && total.problems.length === 0; done += FAULTS_PER_ROUND) {
      stop.signal.throwIfAborted();
      const kinds = plan.slice(done, done + FAULTS_PER_ROUND);
      const round = await runRound({ ...setting, kinds, dice: dice.fork(done) });
      for (const key of Object.keys(total)) total[key] = total[key].concat(round[key]);
    }
    printTally(total);
    return total;
  });
}

function readOptions() {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }];
  try {
    const { values } = parseArgs({
      options: { faults: text, seed: text, deployment: text, "no-mount": flag, reversed: flag },
    });
    const { faults = "30", seed = String(randomInt(1e9)), deployment, reversed } = values;
    const names = Object.keys(DEPLOYMENTS).filter((name) => name === (deployment ?? name));
    if (names.length === 0) throw new Error(`--deployment must be ${Object.keys(DEPLOYMENTS).join(" or ")}`);
    const deployments = names.map((name) => DEPLOYMENTS[name]);
    if (reversed && !deployments.some(({ reversal }) => reversal)) throw new Error(`${deployment} has no --reversed`);
    const least = deployments.flatMap((each) => each.faults).length;
    if (!/^\d+$/.test(faults) || Number(faults) < least) {
      throw new Error(`--faults must be a whole number, and at least ${least} for every kind to strike`);
    }
    return {
      faults: Number(faults),
      seed,
      deployments,
      hasProjectRun: !deployment,
      reversed,
      mount: !values["no-mount"],
    };
  } catch (error) {
    console.error(error.message);
    process.exit(2);
  }
}
