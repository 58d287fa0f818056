// The properties that `npm test` checks briefly, on more universes and from another seed.
process.env.RESOLVER_RUNS ??= "900";
process.env.RESOLVER_SEED ??= "2";

await import("../resolver/properties.test.js");
