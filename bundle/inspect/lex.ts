import * as commonJs from "cjs-module-lexer";
import * as esModule from "es-module-lexer";
import { loadingCallsIn } from "./calls.js";

export interface ModuleImport {
  readonly specifier: string;
  readonly kind: "static" | "dynamic" | "require";
  /** Whether it is in a `try` block. */
  readonly guarded: boolean;
}

/** The imports and exports of one file. Its format is not here, as that may depend on a later `package.json`. */
export interface LexedSource {
  readonly hasModuleSyntax: boolean;
  readonly imports: readonly ModuleImport[];
  readonly exports: readonly string[];
  /** The specifiers that it re-exports everything from. */
  readonly reexports: readonly string[];
  /** Why it cannot be lexed, worded to follow the file's name in a message. */
  readonly fault?: string;
}

export async function prepareLexers(): Promise<void> {
  await Promise.all([esModule.init(), commonJs.init()]);
}

export function lexSource(source: string): LexedSource {
  try {
    const [records, exported, , hasModuleSyntax] = esModule.parse(source);
    const statements = records.flatMap((record): ModuleImport[] =>
      record.type === "static" || record.type === "reexport-star"
        ? [{ specifier: record.specifier, kind: "static", guarded: false }]
        : [],
    );
    const imports = distinct([...statements, ...loadingCallsIn(source)]);
    if (!hasModuleSyntax) return structuredClone({ hasModuleSyntax, imports, ...commonJs.parse(source) });

    const exports = exported.flatMap((entry) => (entry.type === "reexport-all" ? [] : entry.name));
    const reexports = exported.flatMap((entry) => (entry.type === "reexport-all" ? entry.from : []));
    // The names are slices of the source, and V8 would keep the whole source alive for them. A clone is a real copy.
    return structuredClone({ hasModuleSyntax, imports, exports, reexports });
  } catch (error) {
    const fault = `does not lex${placeOf(error, source)}`;
    return { hasModuleSyntax: false, imports: [], exports: [], reexports: [], fault };
  }
}

function distinct(imports: readonly ModuleImport[]): ModuleImport[] {
  return [...new Map(imports.map((entry) => [`${entry.kind} ${entry.guarded} ${entry.specifier}`, entry])).values()];
}

function placeOf(error: unknown, source: string): string {
  const offset = error instanceof Error && "idx" in error ? error.idx : undefined;
  return typeof offset === "number" && offset > 0 ? ` at line ${source.slice(0, offset).split("\n").length}` : "";
}
