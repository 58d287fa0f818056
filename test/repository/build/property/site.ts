// The project that the build in fixtures/ works on, and the random edits that are made to it.
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { filesBelow, temporaryFolder, writeFiles } from "../../../support/bundles.js";
import type { Sources } from "./model.js";

const SCRIPT = readFileSync(new URL("fixtures/rookery.build.mjs", import.meta.url));

/** Every source starts with this time, and some edits put it back. */
const LONG_AGO = new Date("2020-01-01");

const FIRST_FILES = {
  "site.json": JSON.stringify({ title: "a", footer: "a", unused: "a" }),
  "pages/a.txt": "@head one",
  "pages/b.txt": "two @footer #x",
  "pages/deep/c.txt": "@head @side",
  "parts/head": "one",
  "parts/side": "two",
  "assets/logo": "one",
  "assets/drafts/old": "two",
};

const path = fc.constantFrom(
  ...Object.keys(FIRST_FILES).slice(1),
  ...["pages/d.txt", "pages/deep/e.txt", "pages/ignored.md"],
  ...["assets/icons/up", "assets/drafts/new"],
);
const word = fc.constantFrom("one", "two", "six", "#x", "#y", "@head", "@side", "@footer");
const text = fc.oneof(
  { weight: 8, arbitrary: fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => words.join(" ")) },
  fc.constant("broken"),
);
const which = fc.nat(20);
const kind = <const Kinds extends string[]>(...kinds: Kinds) => fc.constantFrom<Kinds[number]>(...kinds);

export const edit = fc.oneof(
  { weight: 3, arbitrary: fc.record({ kind: kind("write"), path, text }) },
  { weight: 3, arbitrary: fc.record({ kind: kind("change unseen", "touch", "delete"), which }) },
  fc.record({ kind: kind("write"), path: kind("pages/a.txt.note", "pages/b.txt.note"), text }),
  fc.record({ kind: kind("rename"), which, path }),
  fc.record({ kind: kind("configure"), field: kind("title", "footer", "unused"), value: kind("a", "b") }),
  fc.record({ kind: kind("set variable"), value: fc.constantFrom(undefined, "", "plain", "spicy") }),
  { weight: 2, arbitrary: fc.record({ kind: kind("damage output", "delete output"), which }) },
  fc.record({ kind: kind("mend") }),
);

export type Edit = typeof edit extends fc.Arbitrary<infer Value> ? Value : never;

export const stateDamage = fc.record({ damage: kind("delete", "cut short", "flip a bit"), at: fc.nat(100_000) });

export type StateDamage = typeof stateDamage extends fc.Arbitrary<infer Value> ? Value : never;

export class Site implements Sources {
  readonly folder = temporaryFolder({
    "package.json": { name: "site", version: "1.0.0" },
    "rookery.build.mjs": SCRIPT,
  });
  readonly files = new Map<string, string>();
  readonly folders = new Set<string>();

  constructor(
    files: Iterable<readonly [string, string]> = Object.entries(FIRST_FILES),
    public flavour: string | undefined = undefined,
  ) {
    for (const [name, content] of files) this.write(name, content, LONG_AGO);
  }

  outputs(): Record<string, string> {
    const names = this.#filesIn("out");
    return Object.fromEntries(names.map((name) => [name, readFileSync(this.#at(name), "utf8")]));
  }

  write(name: string, content: string, time?: Date): void {
    this.files.set(name, content);
    this.folders.add(dirname(name));
    writeFiles(this.folder, { [name]: content });
    if (time) utimesSync(this.#at(name), time, time);
  }

  apply(change: Edit): void {
    if (change.kind === "write") this.write(change.path, change.text);
    else if (change.kind === "set variable") this.flavour = change.value;
    else if (change.kind === "mend") this.#mend();
    else if (change.kind === "configure") {
      const site = { ...JSON.parse(this.files.get("site.json") ?? ""), [change.field]: change.value };
      this.write("site.json", JSON.stringify(site), LONG_AGO);
    } else if (change.kind === "damage output" || change.kind === "delete output") {
      const output = pick(Object.entries(this.outputs()), change.which);
      if (!output) return;
      if (change.kind === "delete output") rmSync(this.#at(output[0]));
      else writeFileSync(this.#at(output[0]), `?${output[1].slice(1)}`);
    } else this.#editSource(change);
  }

  /** Puts the sources in another state, and leaves the outputs. */
  checkOut({ files, folders, flavour }: Sources): void {
    for (const name of ["pages", "parts", "assets"]) rmSync(this.#at(name), { recursive: true, force: true });
    this.files.clear();
    this.folders.clear();
    for (const name of folders) {
      mkdirSync(this.#at(name), { recursive: true });
      this.folders.add(name);
    }
    for (const [name, content] of files) this.write(name, content);
    this.flavour = flavour;
  }

  damageState({ damage, at }: StateDamage): void {
    for (const file of this.#filesIn(".rookery/build").map((name) => this.#at(name))) {
      const bytes = readFileSync(file);
      const place = at % Math.max(bytes.length, 1);
      if (damage === "delete") rmSync(file);
      else if (damage === "cut short") writeFileSync(file, bytes.subarray(0, place));
      else
        writeFileSync(
          file,
          bytes.map((byte, index) => (index === place ? byte ^ 1 : byte)),
        );
    }
  }

  #editSource(change: Extract<Edit, { which: number }>): void {
    const source = pick(
      [...this.files].filter(([name]) => name !== "site.json"),
      change.which,
    );
    if (!source) return;
    const [name, content] = source;
    if (change.kind === "touch") return this.write(name, content);
    if (change.kind === "change unseen") {
      const sameSize = content.replace(/one|two|six/, (old) => (old === "one" ? "two" : "one"));
      return this.write(name, sameSize, LONG_AGO);
    }
    this.files.delete(name);
    if (change.kind !== "rename") return rmSync(this.#at(name));
    this.files.set(change.path, content);
    this.folders.add(dirname(change.path));
    mkdirSync(dirname(this.#at(change.path)), { recursive: true });
    renameSync(this.#at(name), this.#at(change.path));
  }

  /** Takes away every cause of failure. */
  #mend(): void {
    for (const [name, content] of this.files) if (content === "broken") this.write(name, "mended");
    for (const name of ["parts/head", "parts/side"]) if (!this.files.has(name)) this.write(name, "six");
  }

  #filesIn(below: string): string[] {
    return existsSync(this.#at(below)) ? filesBelow(this.#at(below)).map((name) => `${below}/${name}`) : [];
  }

  #at(name: string): string {
    return join(this.folder, name);
  }
}

function pick<Item>(items: readonly Item[], which: number): Item | undefined {
  return items[which % items.length];
}
