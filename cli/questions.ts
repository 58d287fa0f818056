import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { RookeryError } from "../bundle/errors.js";

export interface Question {
  readonly prompt: string;
  /** A terminal does not show what is typed. */
  readonly isSecret?: boolean;
}

/** Asks on standard error, and takes one line of standard input for each answer. */
export async function ask(questions: readonly Question[]): Promise<string[]> {
  let isShown = true;
  const echo = new Writable({
    write(chunk: Buffer, _encoding, done) {
      if (isShown) process.stderr.write(chunk);
      done();
    },
  });
  const terminal = process.stdin.isTTY;
  const reader = createInterface({ input: process.stdin, output: echo, terminal, historySize: 0 });
  const lines = reader[Symbol.asyncIterator]();
  const answers = [];
  try {
    for (const { prompt, isSecret = false } of questions) {
      reader.setPrompt(`${prompt}: `);
      if (terminal) reader.prompt();
      isShown = !isSecret;
      const line = await lines.next();
      isShown = true;
      if (terminal && isSecret) process.stderr.write("\n");
      if (line.done || line.value === "") {
        const hint = terminal ? undefined : "Without a terminal, it is read as a line of standard input.";
        throw new RookeryError("INVALID_CONFIGURATION", `No ${prompt.toLowerCase()} was given`, { hint });
      }
      answers.push(line.value);
    }
    return answers;
  } finally {
    reader.close();
  }
}

/** Asks on a terminal, and gives the answer in lower case. It is empty after Enter alone, or Ctrl-D. */
export async function choose(prompt: string): Promise<string> {
  process.stderr.write(`${prompt} `);
  // The terminal itself edits the line, so Ctrl-C ends the process as usual.
  const reader = createInterface({ input: process.stdin, terminal: false });
  try {
    const line = await reader[Symbol.asyncIterator]().next();
    return line.done ? "" : line.value.trim().toLowerCase();
  } finally {
    reader.close();
  }
}
