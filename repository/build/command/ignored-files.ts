// Obeys the `.gitignore` files of a project, without git. Rules from outside it would make checkouts differ.
import { posix } from "node:path";
import picomatch from "picomatch";
import { exceededWildcardLimit } from "../../../bundle/wildcards/limits.js";
import { folderOf, isWithin } from "./selection.js";

interface IgnoreRule {
  /** Takes the path from the rule's folder if the rule is anchored, and otherwise a name. */
  readonly matches: (text: string) => boolean;
  readonly isAnchored: boolean;
  readonly isForFolders: boolean;
  readonly ignores: boolean;
}

/** The rules of one file, with the length of the path of its folder. */
type RuleFile = readonly [rules: readonly IgnoreRule[], start: number];

/** Paths are from the project's folder, which is the empty path. */
export class IgnoredFiles {
  readonly #applying = new Map<string, readonly RuleFile[]>();
  /** By text, as the members of a workspace often have the same file. */
  readonly #parsed = new Map<string, IgnoreRule[]>();

  constructor(private readonly readText: (path: string) => string | undefined) {}

  /** Whether a rule names it. What is said of the folders above it does not count. */
  names(path: string, isFolder: boolean): boolean {
    const name = path.slice(path.lastIndexOf("/") + 1);
    for (const [rules, start] of this.#applyingIn(folderOf(path))) {
      const rule = rules.findLast(
        ({ matches, isAnchored, isForFolders }) =>
          (isFolder || !isForFolders) && matches(isAnchored ? path.slice(start) : name),
      );
      if (rule) return rule.ignores;
    }
    return false;
  }

  /** Whether a file is ignored, or a folder above it that does not hold `cwd`. */
  has(file: string, cwd: string): boolean {
    for (let folder = folderOf(file); folder && !isWithin(folder, cwd); folder = folderOf(folder)) {
      if (this.names(folder, true)) return true;
    }
    return this.names(file, false);
  }

  /** The nearest first. */
  #applyingIn(folder: string): readonly RuleFile[] {
    let files = this.#applying.get(folder);
    if (files) return files;
    files = folder === "" ? [] : this.#applyingIn(folderOf(folder));
    const text = this.readText(posix.join(folder, ".gitignore"));
    if (text) {
      const rules = this.#parsed.get(text) ?? text.split(/\r?\n/).flatMap(ruleOf);
      this.#parsed.set(text, rules);
      files = [[rules, folder === "" ? 0 : folder.length + 1], ...files];
    }
    this.#applying.set(folder, files);
    return files;
  }
}

function ruleOf(line: string): IgnoreRule[] {
  const written = line.endsWith("\\ ") ? line : line.replace(/(?<! ) +$/, "");
  const [, not, body = "", slash] = /^(!?)(.*?)(\/?)$/s.exec(written) ?? [];
  const pattern = body.replace(/^\//, "");
  // Without a rule there are only more inputs.
  if (pattern === "" || written.startsWith("#") || exceededWildcardLimit(pattern)) return [];
  return [{ matches: matcherOf(pattern), isAnchored: body.includes("/"), isForFolders: slash === "/", ignores: !not }];
}

function matcherOf(pattern: string): IgnoreRule["matches"] {
  // Most rules need no regular expression, which is slow to make.
  if (!/[*?[\\]/.test(pattern)) return (text) => text === pattern;
  if (/^\*[^*?[\\/]+$/.test(pattern)) return (text) => text.endsWith(pattern.slice(1)) && !text.includes("/");
  // To git, these characters are plain, and `a/**` does not match `a`.
  const escaped = pattern.replace(/\\.|\[[^\]]+\]|([(){}|+@!"])/g, (all, plain?: string) =>
    plain ? `\\${plain}` : all,
  );
  return picomatch(escaped.replace(/\/\*\*$/, "/**/*"), { dot: true, nonegate: true, posix: true });
}
