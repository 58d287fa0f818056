// What goes into dist/command/install-program.cjs. See cli/install-program.ts.
import { readdirSync, readFileSync } from "node:fs";

/** The dependencies that every install needs, and that Node would load file by file. */
const INLINED = ["commander", "lru-cache", "semver", "tar"];

/** Two files can load every command and every method. Of what they import on demand, this much is needed. */
const NEEDED = new Map([
  ["cli/commands/index.ts", ["./install.js", "./add.js", "./remove.js", "./resolve.js"]],
  [
    "repository/repository.ts",
    [
      "./project/commands.js",
      "./project/edit/add.js",
      "./project/edit/remove.js",
      "./project/resolve/resolve-project.js",
    ],
  ],
]);

export const installBundle = {
  name: "install-bundle",
  setup({ onResolve }) {
    onResolve({ filter: /^[^.]/ }, ({ path, kind }) =>
      kind === "entry-point" || INLINED.includes(path.split("/")[0]) ? undefined : { external: true },
    );
    onResolve({ filter: /^\./ }, ({ path, kind, importer }) => {
      const [, needed] = [...NEEDED].find(([file]) => importer.replaceAll("\\", "/").endsWith(`/${file}`)) ?? [];
      return kind === "dynamic-import" && needed?.includes(path) === false ? { external: true } : undefined;
    });
  },
};

/** A comment with the licence of each dependency that is inlined, as those licences ask. */
export function inlinedLicences() {
  const texts = INLINED.map((name) => {
    const folder = new URL(`../node_modules/${name}/`, import.meta.url);
    const file = readdirSync(folder).find((each) => each.startsWith("LICENSE"));
    return `This file includes ${name}, under this licence:\n\n${readFileSync(new URL(file, folder), "utf8")}`;
  });
  return `/*!\n${texts.join("\n")}*/`;
}
