// Apart from script.ts, since every start of the command holds it.
export const SCRIPT_NAMES = ["rookery.build.js", "rookery.build.mjs", "rookery.build.ts", "rookery.build.mts"];
