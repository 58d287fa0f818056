// dist/cli/ is marked as CommonJS for the sake of main.js, so the rest of the command goes to dist/command/.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";

export function inCommandFolder(source) {
  return { in: source, out: `command/${basename(source, ".ts")}` };
}

/** An esbuild plugin for main.js. It leads its imports to those modules, and writes the other files of dist/cli/. */
export const commandFolder = {
  name: "command-folder",
  setup({ initialOptions: { absWorkingDir, outdir }, onResolve, onLoad, onEnd }) {
    onResolve({ filter: /^\.\/(failure|process-tree|program)\.js$/ }, ({ path }) => ({
      path: `../command/${path.slice(2)}`,
      external: true,
    }));
    // These are CommonJS, and a real `import()` would start the loader of ES modules.
    onResolve({ filter: /^\.\/install-(loader|report)\.js$/ }, ({ path }) => ({
      path: basename(path, ".js"),
      namespace: "required",
    }));
    onLoad({ filter: /./, namespace: "required" }, ({ path }) => ({
      contents: `module.exports = require("../command/${path}.cjs");`,
    }));
    onResolve({ filter: /\.cjs$/ }, () => ({ external: true }));
    // The help needs only the names of the commands.
    onResolve({ filter: /^\./ }, ({ importer }) =>
      /commands.index\.ts$/.test(importer) ? { external: true } : undefined,
    );
    onResolve({ filter: /^\.\/main\.js$/ }, () => ({ external: true }));
    // All that main.js holds is parsed on every start, and of our manifest it needs only the version.
    onLoad({ filter: /package\.json$/ }, ({ path }) => {
      const { version } = JSON.parse(readFileSync(path, "utf8"));
      return { contents: JSON.stringify({ version }), loader: "json" };
    });
    onEnd(() => {
      const folder = resolve(absWorkingDir, outdir, "cli");
      writeStandIns(join(folder, "stand-ins"));
      writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }\n');
    });
  },
};

/** The commands that a script finds where npm or pnpm is not installed. See cli/usage/stand-in.ts. */
function writeStandIns(folder) {
  mkdirSync(folder, { recursive: true });
  for (const name of ["npm", "pnpm"]) {
    const script = `#!/bin/sh\nexec "\${NODE:-node}" "\${0%/*}/../../command/stand-in.js" ${name} "$@"\n`;
    writeFileSync(join(folder, name), script, { mode: 0o755 });
    writeFileSync(join(folder, `${name}.cmd`), `@"%NODE%" "%~dp0..\\..\\command\\stand-in.js" ${name} %*\r\n`);
  }
}
