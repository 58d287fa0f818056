/**
 * Suits V8 to work that lasts seconds, where its defaults suit a server. The flags hold for the whole process, so only
 * a command may call this, and never the library.
 */
export function tuneForShortWork(): void {
  const { setFlagsFromString } = process.getBuiltinModule("node:v8");
  // By default the heap may grow to four times what is in use before it is collected.
  setFlagsFromString("--heap-growing-percent=30");
  // Most functions are optimised too late to repay it. Node 24 has a cheaper compiler for those, and needs no flag.
  if (process.version.startsWith("v20.")) setFlagsFromString("--interrupt-budget=1000000");
  if (process.version.startsWith("v22.")) setFlagsFromString("--invocation-count-for-turbofan=30000");
}
