// What the build in fixtures/ must do, worked out from the sources alone, with nothing of the engine.
export interface Sources {
  readonly files: ReadonlyMap<string, string>;
  /** With the empty ones. */
  readonly folders: ReadonlySet<string>;
  readonly flavour: string | undefined;
}

interface Work {
  /** All that the task's outcome depends on. */
  readonly used: unknown;
  readonly outputs: Readonly<Record<string, string>>;
}

/** By task. Undefined stands for a failure. */
export type Plan = ReadonlyMap<string, Work | undefined>;

export function planOf({ files, folders, flavour }: Sources): { plan: Plan; result: unknown } {
  const paths = [...files.keys()].sort();
  const site = JSON.parse(files.get("site.json") ?? "") as Record<string, string>;
  const pagePaths = paths.filter((path) => path.startsWith("pages/") && path.endsWith(".txt"));
  const assets = paths.filter((path) => path.startsWith("assets/") && !path.includes("/drafts/"));
  const copies = Object.fromEntries(assets.map((path) => [`out/${path}`, files.get(path) ?? ""]));
  // Only the task can say what its predicate makes of a new folder, even of an empty one.
  const visited = [...folders].filter((folder) => folder.startsWith("assets/"));
  const banner = flavour ?? "plain";
  const plan = new Map<string, Work | undefined>([
    ["settings", { used: files.get("site.json"), outputs: {} }],
    ["sources", { used: pagePaths, outputs: {} }],
    ["assets", { used: [copies, visited], outputs: copies }],
    ["banner", { used: [flavour], outputs: { [`out/banner-${banner}`]: banner.toUpperCase() } }],
  ]);

  const expand = (word: string) => {
    if (word === "@footer") return site.footer;
    if (word.startsWith("@")) return files.get(`parts/${word.slice(1)}`);
    return word === "broken" ? undefined : word;
  };
  const pages = pagePaths.map((path) => {
    const [text = "", note] = [files.get(path), files.get(`${path}.note`)];
    const shown = text.split(" ").filter((word) => !word.startsWith("#"));
    const words = [...shown.map(expand), ...(note === undefined ? [] : [note])];
    const work = { used: [text, words], outputs: { [`out/${path}.html`]: words.join(" ") } };
    plan.set(`page ${path}`, words.includes(undefined) ? undefined : work);
    return words;
  });
  if (pages.flat().includes(undefined)) {
    return { plan: plan.set("index", undefined).set("archive", undefined).set("shout", undefined), result: undefined };
  }

  const [heading, texts] = [[site.title, ...pagePaths], pages.map((words) => words.join(" "))];
  plan.set("index", {
    used: [heading, pages.map(({ length }) => length)],
    outputs: { "out/index": heading.join("\n") },
  });
  plan.set("archive", { used: [pagePaths, texts], outputs: { "out/archive": texts.join("\n") } });
  // The archive's files include those of the tasks that it waits for.
  plan.set("shout", { used: [pagePaths, texts], outputs: { "out/shout": texts.join("\n").toUpperCase() } });
  return { plan, result: { assets: assets.length, words: pages.flat().length } };
}

export function outputsOf(plan: Plan): Record<string, string> {
  return Object.fromEntries([...plan.values()].flatMap((work) => Object.entries(work?.outputs ?? {})));
}

/** The tasks that must run and succeed: those that use something else than last time, or whose files are not right. */
export function tasksToRun(plan: Plan, last: Plan, onDisk: Readonly<Record<string, string>>): string[] {
  const mustRun = (name: string, { used, outputs }: Work) =>
    JSON.stringify(used) !== JSON.stringify(last.get(name)?.used) ||
    Object.entries(outputs).some(([path, content]) => onDisk[path] !== content);
  return [...plan].flatMap(([name, work]) => (work && mustRun(name, work) ? [name] : [])).sort();
}
