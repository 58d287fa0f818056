// Random edits of a workspace, after each of which every way to build it must give the files of a clean, local build.
// `SEEDS=20 npm run test:slow -- build-equivalence` tries the seeds from 1 to 20.
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import type { Repository } from "../../repository/index.js";
import { buildIn, type Built } from "../support/build.js";
import { filesBelow, temporaryFolder, writeFiles } from "../support/bundles.js";
import { type FarmWorker, startFarm } from "../support/worker-farm.js";

const SEEDS = Array.from({ length: Number(process.env.SEEDS ?? 1) }, (_, index) => index + 1);
const EDITS = ["change", "add", "delete", "rename", "go back", "variable", "version", "link", "shared"] as const;
/** Each may depend on those before it. The first has only sources. */
const MEMBERS = ["theme", "a", "b", "c", "d"];

/** An output for each source, and one of all that the member sees. A worker that finds the trap stops halfway. */
const TOOL = `
const fs = require("fs");
const textOf = (folder) =>
  fs.existsSync(folder) ? fs.readdirSync(folder).sort().map((name) => [name, fs.readFileSync(folder + "/" + name, "utf8")]) : [];
fs.mkdirSync("dist", { recursive: true });
for (const [name, text] of textOf("src")) {
  fs.writeFileSync("dist/" + name, text.replace(/ #.*/, ""), { mode: text.startsWith("1") ? 0o755 : 0o644 });
}
try {
  fs.renameSync(process.env.TRAP, process.env.TRAP + ".taken");
  fs.writeFileSync("dist/half", "");
  fs.writeFileSync(process.env.TRAP + ".taken", process.env.LOGNAME + "\\n");
  console.log("halfway");
  setInterval(() => {}, 1000);
} catch {
  const { name, dependencies } = JSON.parse(fs.readFileSync("package.json", "utf8"));
  const seen = Object.keys(dependencies).map((each) =>
    textOf("node_modules/" + each + (each === "theme" || each === "dep" ? "/src" : "/dist")));
  const all = JSON.stringify([seen, process.env.MODE, fs.readFileSync("../../shared.txt", "utf8")]);
  fs.writeFileSync("dist/all", require("crypto").createHash("sha256").update(all).digest("hex"));
  console.log("built " + name + " from " + textOf("src").length);
}`;

const TURBO = {
  globalDependencies: ["shared.txt", "tool.cjs"],
  tasks: { build: { dependsOn: ["^build"], outputs: ["dist/**"], env: ["MODE"], passThroughEnv: ["TRAP"] } },
};

interface State {
  readonly sources: Readonly<Record<string, string>>;
  readonly dependencies: Readonly<Record<string, Readonly<Record<string, string>>>>;
  readonly mode: string | undefined;
}

const FIRST: State = {
  sources: {
    "shared.txt": "0",
    ...Object.fromEntries(MEMBERS.flatMap((name) => [0, 1].map((file) => [`packages/${name}/src/${file}`, name]))),
  },
  dependencies: { a: { theme: "*" }, b: { dep: "1.0.0" }, c: { a: "*", b: "*" }, d: { dep: "2.0.0" } },
  mode: undefined,
};

/** Values are few, so that a state often returns by chance, and some edits change no output. */
function edited(history: readonly State[], edit: (typeof EDITS)[number], [x, y]: readonly [number, number]): State {
  const pick = <Item>(items: readonly Item[], by: number): Item => items[by % items.length] as Item;
  const state = history.at(-1) ?? FIRST;
  const path = pick(Object.keys(state.sources).slice(1), x);
  const { [path]: text = "", ...others } = state.sources;
  const fresh = `packages/${pick(MEMBERS, y)}/src/new-${history.length}`;
  const member = pick(MEMBERS.slice(1), x);
  const needing = (slot: string, spec: string): State => {
    const { [slot]: was, ...rest } = state.dependencies[member] ?? {};
    return {
      ...state,
      dependencies: { ...state.dependencies, [member]: was === spec ? rest : { ...rest, [slot]: spec } },
    };
  };
  const edits = {
    change: () => ({ ...state, sources: { ...state.sources, [path]: y % 3 ? `${y % 3}${text}` : `${text} #${y}` } }),
    add: () => ({ ...state, sources: { ...state.sources, [fresh]: String(x % 3) } }),
    delete: () => ({ ...state, sources: others }),
    rename: () => ({ ...state, sources: { ...others, [fresh]: text } }),
    "go back": () => pick(history, x),
    variable: () => ({
      ...state,
      mode: pick(
        [undefined, "", "fast"].filter((mode) => mode !== state.mode),
        y,
      ),
    }),
    version: () => needing("dep", pick(["1.0.0", "2.0.0"], y)),
    link: () => needing(pick(MEMBERS.slice(0, MEMBERS.indexOf(member)), y), "*"),
    shared: () => ({ ...state, sources: { ...state.sources, "shared.txt": String(history.length) } }),
  };
  return edits[edit]();
}

/** Brings a checkout to the state as git would: only what differs is touched. */
async function checkOut(folder: string, repository: Repository, { sources, dependencies }: State): Promise<void> {
  const manifests = MEMBERS.map((name) => {
    const scripts = name === "theme" ? {} : { build: "node ../../tool.cjs" };
    const manifest = { name, version: "1.0.0", scripts, dependencies: dependencies[name] ?? {} };
    return [`packages/${name}/package.json`, JSON.stringify(manifest)] as const;
  });
  const files: Record<string, string> = {
    "package.json": JSON.stringify({ workspaces: ["packages/*"] }),
    "turbo.json": JSON.stringify(TURBO),
    ".gitignore": "dist\nnode_modules\n",
    "tool.cjs": TOOL,
    ...Object.fromEntries(manifests),
    ...sources,
  };
  for (const path of filesIn(folder, "src")) if (!(path in files)) rmSync(join(folder, path));
  for (const [path, text] of Object.entries(files)) {
    if (!existsSync(join(folder, path)) || readFileSync(join(folder, path), "utf8") !== text)
      writeFiles(folder, { [path]: text });
  }
  await repository.install();
}

function filesIn(checkout: string, name: "src" | "dist"): string[] {
  return MEMBERS.map((member) => `packages/${member}/${name}`)
    .filter((folder) => existsSync(join(checkout, folder)))
    .flatMap((folder) => filesBelow(join(checkout, folder)).map((path) => `${folder}/${path}`));
}

/** `lost` is a line that an attempt may have printed before its worker was killed. */
function resultOf(folder: string, { output }: Built, lost?: string) {
  const files = filesIn(folder, "dist").map((path) => {
    const local = join(folder, path);
    return `${path} ${statSync(local).mode.toString(8)} ${readFileSync(local, "utf8")}`;
  });
  return {
    files,
    printed: output
      .split("\n")
      .filter((line) => !(lost && line.endsWith(lost)))
      .sort(),
  };
}

test.for(SEEDS)(
  "cached, restored and distributed builds equal a clean one, with seed %i",
  { timeout: 300_000 },
  async (seed) => {
    onTestFinished(() => void vi.unstubAllEnvs());
    const farm = await startFarm();
    for (const version of ["1.0.0", "2.0.0"])
      await farm.server.publish({ name: "dep", version }, { "src/index.js": version });
    // Two of them share a home, as on one machine.
    const homes = [temporaryFolder(), temporaryFolder()];
    const start = (index: number) =>
      farm.startWorker({ home: homes[Math.min(index, 1)], env: { LOGNAME: String(index) } });
    const workers = await Promise.all([0, 1, 2].map(start));
    const open = async (parameters: Record<string, string> = {}) => {
      const folder = temporaryFolder({ "package.json": {} });
      return { folder, repository: await farm.open(folder, { parameters }) };
    };
    // Only the workers' results reach the server, so those are what a fresh checkout restores.
    const [cached, spread] = [await open({ sharedCache: "off" }), await open()];
    const trap = join(temporaryFolder(), "trap");
    const seen = { killed: 0, moved: 0 };
    const killTrapped = async (): Promise<void> => {
      const taker = (): string => (existsSync(`${trap}.taken`) ? readFileSync(`${trap}.taken`, "utf8") : "");
      await expect.poll(taker, { timeout: 120_000 }).toMatch(/^\d\n$/);
      const index = Number(taker());
      await farm.killLast(workers[index] as FarmWorker);
      seen.killed++;
      workers[index] = await start(index);
    };

    const numbers = fc.tuple(fc.nat(999), fc.nat(999));
    const steps = fc.tuple(
      fc.shuffledSubarray([...EDITS], { minLength: EDITS.length }),
      fc.array(numbers, { minLength: EDITS.length, maxLength: EDITS.length }),
    );
    const [[edits, choices] = [[], []]] = fc.sample(fc.noBias(steps), { seed, numRuns: 1 });
    const history: State[] = [];
    for (const [index, edit] of [undefined, ...edits].entries()) {
      const state = edit ? edited(history, edit, choices[index - 1] ?? [0, 0]) : FIRST;
      history.push(state);
      const where = `after ${edits.slice(0, index).join(", ") || "no edit"}`;
      vi.stubEnv("MODE", state.mode);
      const resultIn = async ({ folder, repository }: typeof cached, queue?: string, lost?: string) => {
        await checkOut(folder, repository, state);
        const built = await buildIn(repository, "build", { queue });
        expect(
          built.warnings.filter((line) => !lost || !line.includes("worker")),
          where,
        ).toEqual([]);
        return { built, result: resultOf(folder, built, lost) };
      };

      const [clean, again] = await Promise.all([resultIn(await open({ sharedCache: "off" })), resultIn(cached)]);
      expect(clean.built.ran, where).toHaveLength(MEMBERS.length - 1);
      expect(again.result, where).toEqual(clean.result);

      // This edit makes every command run.
      const kills = edit === "shared";
      if (kills) writeFileSync(trap, "");
      vi.stubEnv("TRAP", kills ? trap : undefined);
      const [moved] = await Promise.all([
        resultIn(spread, farm.queue, kills ? "halfway" : undefined),
        kills && killTrapped(),
      ]);
      vi.stubEnv("TRAP", undefined);
      expect(moved.result, where).toEqual(clean.result);
      const ran = moved.built.tasks.filter(({ outcome }) => outcome === "ran");
      expect(
        ran.filter(({ worker }) => worker === undefined),
        where,
      ).toEqual([]);
      seen.moved += ran.length;

      const fresh = await resultIn(await open());
      expect([fresh.built.ran, fresh.result], where).toEqual([[], clean.result]);
    }
    expect(seen.killed).toBe(1);
    expect(seen.moved).toBeGreaterThan(2 * (MEMBERS.length - 1));
  },
);
