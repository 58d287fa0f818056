// What goes into dist/command/install-program.cjs and build-program.cjs. See cli/install-program.ts.
import { readdirSync, readFileSync } from "node:fs";

/**
 * `inlined` are the dependencies that every run needs, and that Node would load file by file. Two files can load every
 * command and every method: `needed` says how much of what they import on demand is needed.
 */
export const PROGRAMS = [
  {
    name: "install",
    inlined: ["commander", "lru-cache", "semver", "tar"],
    needed: {
      "cli/commands/index.ts": ["./install.js", "./add.js", "./remove.js", "./resolve.js"],
      "repository/repository.ts": [
        "./project/commands.js",
        "./project/edit/add.js",
        "./project/edit/remove.js",
        "./project/resolve/resolve-project.js",
      ],
    },
  },
  {
    name: "build",
    inlined: ["cjs-module-lexer", "commander", "es-module-lexer", "js-tokens", "lru-cache", "picomatch", "semver"],
    needed: {
      "cli/commands/index.ts": ["./build.js"],
      "repository/repository.ts": ["./build/"],
    },
  },
];

export function programBundle({ name, inlined, needed }) {
  return {
    name: `${name}-bundle`,
    setup({ onResolve }) {
      onResolve({ filter: /^[^.]/ }, ({ path, kind }) =>
        kind === "entry-point" || inlined.includes(path.split("/")[0]) ? undefined : { external: true },
      );
      onResolve({ filter: /^\./ }, ({ path, kind, importer }) => {
        const [, paths] =
          Object.entries(needed).find(([file]) => importer.replaceAll("\\", "/").endsWith(`/${file}`)) ?? [];
        return kind === "dynamic-import" && paths?.some((each) => path.startsWith(each)) === false
          ? { external: true }
          : undefined;
      });
    },
  };
}

/** A comment with the licence of each dependency that is inlined, as those licences ask. */
export function inlinedLicences({ inlined }) {
  const texts = inlined.map((name) => {
    const folder = new URL(`../node_modules/${name}/`, import.meta.url);
    const file = readdirSync(folder).find((each) => each.startsWith("LICENSE"));
    return `This file includes ${name}, under this licence:\n\n${readFileSync(new URL(file, folder), "utf8")}`;
  });
  return `/*!\n${texts.join("\n")}*/`;
}
