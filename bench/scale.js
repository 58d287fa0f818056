// npm run bench:scale [-- --postgres] [-- --shrink 10]
// Whether a server stays as quick and as small when its catalog grows tenfold. It fails on a wrong answer.
import assert from "node:assert/strict";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { startPostgres } from "../test/support/postgres.js";
import { alternate, inTemporaryFolder, median, printMachine } from "./harness/measure.js";
import { fill, isRestricted } from "./scale/fill.js";
import { serve } from "./scale/server.js";
import { COMMON_WORDS, contentOf, FREQUENT_WORDS, nameOf, rareWord } from "./scale/text.js";

const GOAL = 2;
const [STARTS, ROUNDS] = [5, 41];
const [PAGE, MAX_MATCHES] = [20, 1000];

const { values: flags } = parseArgs({
  options: { postgres: { type: "boolean" }, shrink: { type: "string", default: "1" } },
});
const shrink = Number(flags.shrink);
assert.ok(shrink >= 1 && shrink <= 20, "--shrink takes a number from 1 to 20");

/** Each is called with a server, its catalog's size, and the round. */
const WITH_MANY_NAMES = {
  "read, uncached": readName,
  "read, cached": readName,
  "search, rare word": (server, size, round) => findOne(server, pick(size, round)),
  "search, common and rare word": (server, size, round) => findOne(server, pick(size, round), COMMON_WORDS[0]),
  "search, common word": (server, size) => findAll(server, size, COMMON_WORDS[0]),
  "search, two common words": (server, size) => findAll(server, size, COMMON_WORDS.join(" ")),
  "search, one letter": (server, size) => findAll(server, size, COMMON_WORDS[1][0]),
  "search, blank": (server, size) => findAll(server, size, ""),
  "search, a slip": (server, size, round) => findSlip(server, pick(size, round)),
  "publish, new name": (server, { names }, round) => server.publish(names + round, "1.0.0"),
  "publish, new version": (server, size, round) => server.publish(pick(size, round), "1.1.0"),
};

/** It reads all that have the rarest of the words, so it is not held to the goal. */
const FEW_IN_COMMON = { "search, common words that few share": findFew };

const LARGE = nameOf(0);
const WITH_MANY_VERSIONS = {
  publish: (server, size, round) => server.publish(0, `2.0.${round}`),
  tag: (server, size, round) => server.put(`-/package/${LARGE}/dist-tags/next`, `2.0.${round}`),
  deprecate: (server, size, round) =>
    server.put(LARGE, { versions: { [`1.0.${round % 10}`]: { deprecated: `${round}` } } }),
  async "one version, after a write"(server, size, round) {
    await server.publish(0, `3.0.${round}`);
    const answer = await server.request(`${LARGE}/latest`);
    assert.equal(answer.json().version, `3.0.${round}`);
    return answer;
  },
  async "tarball, after a write"(server, size, round) {
    const { tarball } = await server.publish(0, `4.0.${round}`);
    const answer = await server.request(`${LARGE}/-/${LARGE.split("/").at(-1)}-4.0.${round}.tgz`);
    assert.deepEqual(answer.body, tarball);
    return answer;
  },
};

/** The reply grows with the versions, so these are not held to the goal. */
const WHOLE_NAME = {
  async "all versions, uncached"(server, size, round) {
    await server.put(`-/package/${LARGE}/dist-tags/next`, `2.0.${round}`);
    return readLarge(server, size);
  },
  "all versions, cached": readLarge,
};

printMachine();
const postgres = flags.postgres ? await startPostgres() : undefined;
try {
  await inTemporaryFolder((folder) =>
    compare(folder, "names", [1000, 10_000, 100_000], WITH_MANY_NAMES, FEW_IN_COMMON),
  );
  await inTemporaryFolder((folder) => compare(folder, "versions", [500, 5000], WITH_MANY_VERSIONS, WHOLE_NAME));
} finally {
  await postgres?.close();
}

async function compare(folder, unit, counts, probes, growingProbes = {}) {
  const catalogs = [];
  for (const count of counts.map((full) => Math.round(full / shrink))) {
    const place = { data: join(folder, `${count}`), database: await postgres?.createDatabase() };
    const size = { names: 1, versions: 1, [unit]: count };
    const started = performance.now();
    await fill(place, size);
    console.error(`Filled a catalog with ${count} ${unit} in ${Math.round((performance.now() - started) / 1000)} s`);
    catalogs.push({ label: `${count} ${unit}`, place, size });
  }

  const rows = {};
  const addRow = (title, figures, hasGoal) => (rows[title] = rowOf(catalogs, figures, hasGoal));
  async function probeAll(chosen, rounds, hasGoal) {
    for (const [title, probe] of Object.entries(chosen)) {
      const times = await medians(catalogs, rounds, ({ server, size }, round) => probe(server, size, round));
      addRow(`${title}, ms`, times, hasGoal);
    }
  }
  addRow("start-up, ms", await medians(catalogs, STARTS, startAndStop), true);
  try {
    for (const catalog of catalogs) catalog.server = await serve(catalog.place);
    await probeAll(probes, ROUNDS, true);
    const memory = catalogs.map(({ server }) => server.mib());
    addRow("peak memory, MiB", memory, true);
    await probeAll(growingProbes, STARTS, false);
  } finally {
    await Promise.all(catalogs.map(({ server }) => server?.stop()));
  }
  console.log(`\nMedians on ${postgres ? "PostgreSQL" : "the embedded database"}, with each ratio to the size before`);
  console.table(rows);
}

async function medians(catalogs, rounds, run) {
  const contenders = catalogs.map((catalog) => {
    let round = 0;
    return [catalog.label, () => run(catalog, round++)];
  });
  const samples = await alternate(Object.fromEntries(contenders), rounds);
  return Object.values(samples).map((runs) => median(runs.map(({ ms }) => ms)));
}

function rowOf(catalogs, figures, hasGoal) {
  const ratios = figures.slice(1).map((figure, index) => figure / figures[index]);
  const verdict = ratios.every((ratio) => ratio <= GOAL) ? "met" : "MISSED";
  return {
    ...Object.fromEntries(catalogs.map(({ label }, index) => [label, Number(figures[index].toFixed(1))])),
    ratios: ratios.map((ratio) => ratio.toFixed(2)).join(", "),
    [`goal of ${GOAL}`]: hasGoal && !ratios.some(Number.isNaN) ? verdict : "none",
  };
}

async function startAndStop({ place }) {
  const server = await serve(place);
  await server.stop();
  return server;
}

/** Another bundle in each round, from all over the catalog. */
function pick({ names }, round) {
  return Math.floor((names * round) / ROUNDS);
}

async function readName(server, size, round) {
  const name = nameOf(pick(size, round));
  const answer = await server.request(name);
  assert.equal(answer.json().versions["1.0.0"].name, name);
  return answer;
}

async function readLarge(server, { versions }) {
  const answer = await server.request(LARGE);
  assert.equal(Object.keys(answer.json().versions).length, versions + 3 * ROUNDS);
  return answer;
}

async function findOne(server, number, otherWord = "") {
  const answer = await server.request(searchPath(`${otherWord} ${rareWord(number)}`));
  const found = answer.json().objects.map((hit) => hit.package.name);
  assert.deepEqual(found, [nameOf(number)]);
  return answer;
}

/** Without a token, for text that every bundle matches. */
async function findAll(server, { names }, text) {
  const answer = await server.request(searchPath(text), { headers: {} });
  const { objects, total } = answer.json();
  const visible = Array.from({ length: names }, (_, number) => number).filter((number) => !isRestricted(number));
  assert.equal(total, Math.min(visible.length, MAX_MATCHES));
  assert.equal(objects.length, PAGE);
  assert.ok(objects.every((hit) => !isRestricted(Number(hit.package.name.split("-").at(-1)))));
  return answer;
}

/** The first word of the name has a letter too many. */
async function findSlip(server, number) {
  const text = nameOf(number).replace("-", "z ");
  const answer = await server.request(`${searchPath(text)}&suggest=true`);
  assert.ok(answer.json().suggestions.some((hit) => hit.package.name === nameOf(number)));
  return answer;
}

async function findFew(server) {
  const answer = await server.request(searchPath(FREQUENT_WORDS.join(" ")));
  for (const { name } of answer.json().objects.map((hit) => hit.package)) {
    const content = JSON.stringify(contentOf(Number(name.split("-").at(-1)), "1.0.0"));
    assert.ok(FREQUENT_WORDS.every((word) => content.includes(word)));
  }
  return answer;
}

function searchPath(text) {
  return `-/v1/search?${new URLSearchParams({ text })}`;
}
