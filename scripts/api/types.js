// The types of each entry point, as API Extractor reads them from the declarations in dist/.
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { CompilerState, Extractor, ExtractorConfig } from "@microsoft/api-extractor";

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const ENTRY_POINTS = Object.entries(exports)
  .filter(([, { types }]) => types)
  .map(([subpath, files]) => ({
    name: subpath.replace(".", "rookery").replace("/", "-"),
    types: resolve(files.types),
    values: resolve(files.default),
  }));

/** Without `skipLibCheck`, so that a declaration which names a stripped `@internal` one is an error. */
const TSCONFIG = {
  compilerOptions: { strict: true, target: "ES2023", lib: ["ES2023"], module: "NodeNext", types: ["node"] },
  files: ENTRY_POINTS.map(({ types }) => types),
};

/** Each report by the name of its file. */
export async function reportTypes(scratch) {
  const configs = ENTRY_POINTS.map((entryPoint) => configOf(entryPoint, scratch));
  const compilerState = CompilerState.create(configs[0]);
  const reportOf = async (config, index) => {
    const { errorCount } = Extractor.invoke(config, { compilerState, localBuild: true, messageCallback: hushNotes });
    if (errorCount > 0) throw new Error("The declarations in dist/ do not compile");
    const { name, values } = ENTRY_POINTS[index];
    const file = `${name}.api.md`;
    const report = withoutRemarks(readFileSync(join(scratch, file), "utf8"));
    return [file, withTypesMarked(report, await import(pathToFileURL(values).href))];
  };
  return Object.fromEntries(await Promise.all(configs.map(reportOf)));
}

/** The tool writes `export class` for a class that is exported with `export type` too, which no program can call. */
function withTypesMarked(report, exported) {
  return report.replace(/^export (?:abstract )?(?:class|const|function) (\w+)/gm, (declaration, name) =>
    name in exported ? declaration : `// Only a type: the entry point exports no value of this name.\n${declaration}`,
  );
}

function hushNotes(message) {
  message.handled = message.logLevel !== "error";
}

/** The tool remarks on missing comments and tags, which are no part of the API. */
function withoutRemarks(report) {
  return report.replace(/^ *\/\/.*\n/gm, "");
}

function configOf({ name, types }, scratch) {
  return ExtractorConfig.prepare({
    packageJsonFullPath: resolve("package.json"),
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: types,
      newlineKind: "lf",
      compiler: { overrideTsconfig: TSCONFIG },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: scratch,
        reportTempFolder: join(scratch, "draft"),
        // A type that the entry point does not name still binds us through those that use it.
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: "error" } } },
    },
  });
}
