import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { ZodType } from "zod";
import { codeOf } from "../../../bundle/errors.js";
import { Hasher } from "../../../bundle/integrity.js";
import { renamePathAsync } from "../../../concurrency/portable-files.js";
import { damaged } from "./format.js";

export interface Lines {
  readonly lines: number;
  readonly integrity: string;
}

/** Writes a file that only its owner can read. It appears at `path` only once it is complete and flushed. */
export async function writePrivateFile(path: string, content: AsyncIterable<Uint8Array> | string): Promise<void> {
  const temporary = `${path}.${randomUUID()}`;
  try {
    await writeFile(temporary, content, { flag: "wx", mode: 0o600, flush: true });
    await renamePathAsync(temporary, path);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

export async function writeLines(path: string, pages: AsyncIterable<readonly object[]>): Promise<Lines> {
  const hasher = new Hasher();
  let lines = 0;
  async function* content(): AsyncGenerator<Buffer> {
    for await (const page of pages) {
      lines += page.length;
      yield Buffer.from(page.map((value) => `${JSON.stringify(value)}\n`).join(""));
    }
  }
  await writePrivateFile(path, hasher.watch(content()));
  return { lines, integrity: hasher.digest().toString() };
}

export async function checkLines(folder: string, file: string, { integrity }: Lines): Promise<void> {
  const hasher = new Hasher();
  try {
    for await (const chunk of createReadStream(join(folder, file))) hasher.update(chunk as Buffer);
  } catch (error) {
    throw codeOf(error) === "ENOENT" ? damaged(folder, `${file} is missing`) : error;
  }
  if (hasher.digest().toString() !== integrity) throw damaged(folder, `${file} was cut off or changed`);
}

/** Parses JSON lines, yielding a batch for each chunk read. Node's readline is not used: it also splits at U+2028. */
export async function* readLines<Value>(folder: string, file: string, shape: ZodType<Value>): AsyncGenerator<Value[]> {
  const parse = (line: string): Value => {
    try {
      return shape.parse(JSON.parse(line));
    } catch {
      throw damaged(folder, `${file} has a line that is no record`);
    }
  };
  let unfinished = "";
  for await (const text of createReadStream(join(folder, file), "utf8") as AsyncIterable<string>) {
    const [first = "", ...others] = text.split("\n");
    const lines = [unfinished + first, ...others];
    unfinished = lines.pop() ?? "";
    if (lines.length > 0) yield lines.map(parse);
  }
  if (unfinished !== "") throw damaged(folder, `${file} was cut off`);
}
