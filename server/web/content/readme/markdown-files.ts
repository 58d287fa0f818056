// Which files are formatted.

/** In order of preference. */
const README_NAMES = [/^readme\.md$/i, /^readme\.(?:markdown|mdown|mkd)$/i, /^readme(?:\.(?:txt|text|rst|adoc))?$/i];

export function readmePathIn(paths: readonly string[]): string | undefined {
  return README_NAMES.map((name) => paths.find((each) => name.test(each))).find((each) => each !== undefined);
}

export function isMarkdownPath(path: string): boolean {
  return /\.(?:md|markdown|mdown|mkd)$/i.test(path);
}
