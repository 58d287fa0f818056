// A build imports this module, and so the compiler, only when one of its tasks has to run.
import { posix } from "node:path";
import ts from "typescript";

/** Starts a task for each source. It reads none of them, so only a new or deleted file reruns it. */
export const compileFolder = {
  async run({ from, to }, context) {
    const sources = await context.files.list([`${from}/**/*.ts`, "!**/*.d.ts"]);
    const compiled = sources.map((source) => {
      const output = posix.join(to, posix.relative(from, source)).replace(/\.ts$/, ".js");
      return context.run("acme.typescript#compile", { source, output });
    });
    return Promise.all(compiled);
  },
};

/** Compiles one file alone, as under `isolatedModules`: syntax is checked, and types are not. */
export const compile = {
  async run({ source, output }, { files }) {
    const settings = ts.parseConfigFileTextToJson("tsconfig.json", await files.readText("tsconfig.json"));
    refuse(settings.error ? [settings.error] : []);
    const { options, errors } = ts.convertCompilerOptionsFromJson(settings.config.compilerOptions, ".");
    refuse(errors);
    const { outputText, diagnostics } = ts.transpileModule(await files.readText(source), {
      fileName: source,
      compilerOptions: options,
      reportDiagnostics: true,
    });
    refuse(diagnostics);
    await files.write(output, outputText);
    return output;
  },
};

function refuse(diagnostics) {
  const host = { getCurrentDirectory: () => "", getCanonicalFileName: (name) => name, getNewLine: () => "\n" };
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, host).trim());
}
