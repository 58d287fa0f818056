/** By default the heap may grow to four times what is in use before it is collected. */
const SMALL_HEAP = "--heap-growing-percent=30";

/**
 * By version of Node, as V8 renames its flags. The first of each delays the optimiser, since most functions are
 * optimised too late to repay it. Node 24 gains nothing by that, and would pay for a small heap with time.
 */
const FLAGS = new Map([
  [20, ["--interrupt-budget=1000000", SMALL_HEAP]],
  [22, ["--invocation-count-for-turbofan=30000", SMALL_HEAP]],
]);

/** Suits V8 to work that lasts seconds. That holds for the whole process, so only a command may do it, and never the library. */
export function tuneForShortWork(): void {
  for (const flag of FLAGS.get(parseInt(process.versions.node)) ?? []) {
    process.getBuiltinModule("node:v8").setFlagsFromString(flag);
  }
}
