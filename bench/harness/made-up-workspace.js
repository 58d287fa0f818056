// A seeded graph in the shape of a large monorepo's: tools on top, libraries below them, and utilities that all share.
const [TOOLS, NAMES, FRAMEWORKS] = [500, 2420, 8];
const MINORS = 4;
/** Of the names, how many have a second major version, and of the edges to those, how many stay on the first. */
const [SPLIT_SHARE, LAGGING_SHARE] = [0.3, 0.35];

const nameAt = (index) => (index % 5 === 0 ? `@scope-${index % 35}/package-${index}` : `package-${index}`);
const isSplit = (index) => (index * 7) % 10 < 10 * SPLIT_SHARE;

function randomFrom(seed) {
  let state = seed;
  const next = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  /** A `skew` above 1 favours small numbers. */
  const below = (limit, skew = 1) => Math.floor(next() ** skew * limit);
  const chance = (share) => next() < share;
  const rangeOf = (index) => {
    const major = isSplit(index) && !chance(LAGGING_SHARE) ? 2 : 1;
    return `${chance(0.02) ? "~" : "^"}${major}.${below(MINORS)}.0`;
  };
  return { below, chance, rangeOf };
}

/** The manifest of every published version, oldest first. About 3,000 of them get installed. */
export function publishedManifests() {
  const { below, chance, rangeOf } = randomFrom(1);
  const versionsOf = (name, major, fields) =>
    Array.from({ length: MINORS }, (_, minor) => ({ name, version: `${major}.${minor}.0`, ...fields }));

  // Each library has a dependent a little above it, which makes the graph deep and all of it reachable.
  const children = Array.from({ length: NAMES }, () => []);
  for (let index = TOOLS; index < NAMES; index++) children[index - 1 - below(TOOLS)].push(index);

  const manifests = [];
  for (let index = 0; index < FRAMEWORKS; index++) {
    const dependencies = { [nameAt(NAMES - 1 - index)]: "^1.0.0" };
    for (const major of [1, 2]) manifests.push(...versionsOf(`framework-${index}`, major, { dependencies }));
  }
  for (let index = 0; index < NAMES; index++) {
    const isPlugin = index < TOOLS && chance(0.3);
    const peerDependencies = isPlugin ? { [`framework-${below(FRAMEWORKS, 2)}`]: "^1.0.0 || ^2.0.0" } : {};
    for (const major of isSplit(index) ? [1, 2] : [1]) {
      const room = NAMES - Math.max(index + 1, TOOLS);
      const shared = Array.from({ length: room && below(8, 2) }, () => NAMES - 1 - below(room, 3));
      const needed = [...children[index], ...shared].map((child) => [nameAt(child), rangeOf(child)]);
      manifests.push(
        ...versionsOf(nameAt(index), major, { dependencies: Object.fromEntries(needed), peerDependencies }),
      );
    }
  }
  return manifests;
}

/** A bundle that no member has yet, with dependencies that some do have. */
export function additionalManifest(number) {
  const needed = [TOOLS + number, NAMES - 1 - number].map((index) => [nameAt(index), "^1.0.0"]);
  return { name: `additional-${number}`, version: "1.0.0", dependencies: Object.fromEntries(needed) };
}

/** By folder, with the root as `.`. Each member has 20 to 30 dependencies, up to four of them on earlier members. */
export function workspaceManifests(size) {
  const { below, chance, rangeOf } = randomFrom(2);
  const root = { name: "measured", private: true, workspaces: ["packages/*"], devDependencies: { [nameAt(1)]: "^1" } };
  const manifests = new Map([[".", root]]);
  for (let index = 0; index < size; index++) {
    const isApp = index % 5 === 4;
    const needed = new Map();
    for (let count = index && 1 + below(4); count > 0; count--) {
      const other = below(index, 2);
      if (other % 5 !== 4) needed.set(`@measured/member-${other}`, "workspace:*");
    }
    // A few apps lag behind on a framework, so its plugins are installed twice.
    needed.set(`framework-${1 + below(FRAMEWORKS - 1)}`, isApp && chance(0.3) ? "^1.0.0" : "^2.0.0");
    // A hundred members use all the tools between them, and most use the same few.
    const own = [0, 1, 2, 3, 4].map((offset) => (5 * index + offset) % TOOLS);
    for (const wanted = 19 + below(11); needed.size < wanted;) {
      const tool = own.pop() ?? below(TOOLS, 3);
      needed.set(nameAt(tool), rangeOf(tool));
    }
    const [entries, framework] = [[...needed], { "framework-0": "^2.0.0" }];
    manifests.set(`packages/member-${index}`, {
      name: `@measured/member-${index}`,
      version: "1.0.0",
      dependencies: { ...Object.fromEntries(entries.slice(0, 14)), ...(isApp && framework) },
      devDependencies: { ...Object.fromEntries(entries.slice(14)), ...(!isApp && framework) },
      ...(!isApp && { peerDependencies: framework }),
    });
  }
  return manifests;
}
