// Loads install-program.cjs or build-program.cjs, and keeps what V8 has compiled of it by the end of a run. Node's own compile cache begins
// with Node 22, and lacks the functions that are compiled at their first call.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";
import { defaultHome } from "../configuration/file.js";
import { tuneForShortWork } from "./engine-tuning.js";
import type * as InstallProgram from "./install-program.js";

const CHECKSUM_BYTES = 4;

type ProgramName = "install" | "build";

export async function runProgram(name: ProgramName, args: readonly string[]): Promise<void> {
  const filename = join(dirname(import.meta.filename), `${name}-program.cjs`);
  const source = readFileSync(filename);
  const path = compiledPath(name);
  const cachedData = path === undefined ? undefined : readCompiled(path, source);
  // The command would do it later, but V8 accepts compiled code only under the flags that it was kept with.
  if (path !== undefined && name === "install") tuneForShortWork();
  const script = new Script(`(function (module, require, __filename) {${source.toString()}\n})`, {
    filename,
    cachedData,
  });
  const loaded = { exports: {} as typeof InstallProgram };
  (script.runInThisContext() as (...names: unknown[]) => void)(loaded, createRequire(filename), filename);

  await loaded.exports.runProgram(args);
  const isCurrent = cachedData !== undefined && !script.cachedDataRejected;
  if (path !== undefined && !isCurrent && !process.exitCode) writeCompiled(path, source, script);
}

/**
 * Undefined until the home has a store, or for a build until there is a home. So a machine that installs only once does not pay for this, and as no setting is
 * read yet, no second home is made where one puts it elsewhere.
 */
function compiledPath(name: ProgramName): string | undefined {
  try {
    const home = process.env.ROOKERY_HOME || defaultHome();
    const [sign, suffix] = name === "install" ? [join(home, "store"), ""] : [home, `-${name}`];
    return existsSync(sign) ? join(home, "compiled", `${process.version}-${process.arch}${suffix}`) : undefined;
  } catch {
    // The user has no home folder, or Node's permission model hides it.
    return undefined;
  }
}

function readCompiled(path: string, source: Buffer): Buffer | undefined {
  try {
    const file = readFileSync(path);
    const compiled = file.subarray(CHECKSUM_BYTES);
    return checksumOf(source, compiled).equals(file.subarray(0, CHECKSUM_BYTES)) ? compiled : undefined;
  } catch {
    return undefined;
  }
}

/** It needs no temporary file: until it is complete, its checksum fails. */
function writeCompiled(path: string, source: Buffer, script: Script): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    const compiled = script.createCachedData();
    writeFileSync(path, Buffer.concat([checksumOf(source, compiled), compiled]));
  } catch {
    // The next run compiles again.
  }
}

/** V8 would run damaged code, and of the source it compares only the length. */
function checksumOf(source: Buffer, compiled: Buffer): Buffer {
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32BE(crc32(compiled, crc32(source)));
  return checksum;
}
