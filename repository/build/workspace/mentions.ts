// Finds the paths into members that a file spells out, such as `../lib/src` in a script or `lib/src/x` in an import.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { MiB } from "../../../bundle/whole-file.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { type Member, ROOT_PATH } from "../../project/workspace/member.js";
import type { Workspace } from "../../project/workspace/workspace.js";

/** No program follows the paths in these. */
const UNREAD = /\.(?:map|tsbuildinfo|md|log|lock|snap)$/;
const MAX_BYTES = 2 * MiB;

export interface Mention {
  readonly member: Member;
  /** From the member's folder. A part that the program computes is `*`. */
  readonly path: string;
}

interface Scanned {
  readonly mentions: readonly Mention[];
  /** The files in no member that it names, such as a shared tsconfig.json. */
  readonly shared: readonly string[];
}

export class Mentions {
  readonly #members: readonly Member[];
  readonly #paths: RegExp;
  readonly #entries = new Map<Member, readonly string[]>();

  constructor(private readonly workspace: Workspace) {
    this.#members = workspace.members.filter(({ path }) => path !== ROOT_PATH);
    const firstNames = this.#members.flatMap(({ path, name = path }) => [path, name].map((each) => each.split("/")[0]));
    const starts = [...new Set([".", "..", "node_modules", ...firstNames])].map((name = "") =>
      name.replace(/\W/g, "\\$&"),
    );
    this.#paths = new RegExp(String.raw`(?<![\w@.-])(?:${starts.join("|")})/[\w@.*/-]*`, "g");
  }

  /** `files` are from the root. A relative path in them may also start at `cwd`, where a program reads it. */
  in(files: readonly string[], cwd: string | undefined): Mention[] {
    const found = new Map<string, Mention>();
    const queue = new Set(files);
    for (const file of queue) {
      const { mentions, shared } = this.#scan(file, cwd);
      for (const mention of mentions) found.set(`${mention.member.path}\0${mention.path}`, mention);
      for (const path of shared) queue.add(path);
    }
    return [...found.values()];
  }

  #scan(file: string, cwd: string | undefined): Scanned {
    const mentions: Mention[] = [];
    const shared: string[] = [];
    for (const written of new Set(withComputedPaths(this.#textOf(file)).match(this.#paths))) {
      mentions.push(...this.#byName(written));
      const starts = written.startsWith(".") ? [posix.dirname(file), cwd ?? posix.dirname(file)] : [ROOT_PATH];
      for (const path of new Set(starts.map((start) => posix.join(start, written)))) {
        const inMembers = this.#byPath(path);
        mentions.push(...inMembers);
        if (inMembers.length === 0 && !/^\.\.|node_modules/.test(path)) shared.push(path);
      }
    }
    return { mentions: mentions.filter((mention) => this.#isThere(mention)), shared };
  }

  /** A name with `exports` leads only to entry points, unless the path goes through node_modules. */
  #byName(written: string): Mention[] {
    const [, installed, name = "", path = ""] = /^(.*node_modules\/)?((?:@[^/]+\/)?[^/]+)\/(.+)$/.exec(written) ?? [];
    const named = name.includes("*")
      ? this.#members.filter((member) => matchesName([name], member.name ?? ""))
      : this.workspace.named(name);
    return named.flatMap((member) => (installed || member.manifest.json.exports === undefined ? { member, path } : []));
  }

  #byPath(path: string): Mention[] {
    const names = path.split("/");
    return names.flatMap((_, index) => {
      const folder = names.slice(0, index + 1).join("/");
      const members = folder.includes("*")
        ? this.#members.filter((each) => each.path.split("/").length === index + 1 && matchesName([folder], each.path))
        : [this.workspace.at(folder) ?? []].flat();
      return members.map((member) => ({ member, path: names.slice(index + 1).join("/") }));
    });
  }

  /** Most text that looks like a path is none. An import may leave out the extension. */
  #isThere({ member, path }: Mention): boolean {
    const [first = ""] = path.split("/");
    if (first === "" || first === "node_modules") return false;
    const entries = this.#entries.get(member) ?? readdirSync(member.folder);
    this.#entries.set(member, entries);
    return entries.some((name) => matchesName([first, `${first}.*`], name));
  }

  #textOf(file: string): string {
    if (UNREAD.test(file)) return "";
    try {
      const path = join(this.workspace.folder, file);
      const stats = statSync(path, { throwIfNoEntry: false });
      return stats?.isFile() && stats.size <= MAX_BYTES ? readFileSync(path, "latin1") : "";
    } catch {
      // What cannot be read here, the command cannot read either.
      return "";
    }
  }
}

/** Writes `../${name}/src`, `"../" + name + "/src"` and `join("..", name, "src")` as one path with a `*` in it. */
function withComputedPaths(text: string): string {
  const plain = text.replace(/\$\{[^{}\n]{0,200}\}|\$\w+|["']\s?\+\s?[\w.]+\s?\+\s?["']/g, "*");
  const joined = Array.from(plain.matchAll(/\b(?:join|resolve)\(((?:[^()]|\(\)){1,400})\)/g), ([, parts = ""]) =>
    parts
      .split(",")
      .map((part) => /^\s*["'`](.*)["'`]\s*$/.exec(part)?.[1] ?? "*")
      .join("/"),
  );
  return [plain, ...joined].join("\n");
}
