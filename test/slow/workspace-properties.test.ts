// The property that `npm test` checks briefly, on more workspaces and from another seed.
process.env.WORKSPACE_RUNS ??= "300";
process.env.WORKSPACE_SEED ??= "2";

await import("../repository/project/property/workspaces.test.js");
