// Which files are TypeScript, and which of them an import means. This is loaded in every build, so it stays small.
import { statSync } from "node:fs";

export function isTypeScript(path: string): boolean {
  return /\.[cm]?ts$/.test(path);
}

/**
 * The file that TypeScript takes a path for, where no file has that very name: `a.ts` for `a.js`, and for `a` that or
 * its index.
 */
export function sourceFileFor(path: string): string | undefined {
  if (isFile(path)) return undefined;
  const stem = path.replace(/[/\\]$/, "");
  const candidates = /\.[cm]?js$/.test(path)
    ? [path.replace(/js$/, "ts")]
    : [".ts", ".js", "/index.ts", "/index.js"].map((ending) => stem + ending);
  return candidates.find(isFile);
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
