import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setImmediate as turn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { BuildOutput } from "../../../../repository/build/output/build-output.js";
import { temporaryFolder } from "../../../support/bundles.js";

function open(logFile = join(temporaryFolder(), "build", "build.log")) {
  const shown = { stdout: "", stderr: "" };
  const warnings: string[] = [];
  const into = (name: keyof typeof shown) => ({ write: (text: string) => (shown[name] += text) });
  const terminal = { stdout: into("stdout"), stderr: into("stderr") };
  const output = new BuildOutput({ logFile, terminal, onWarning: (line) => warnings.push(line) });
  onTestFinished(() => output.close());
  return { output, shown, warnings, logFile, log: () => readFileSync(logFile, "utf8") };
}

test("whole lines reach the terminal and the log at once", () => {
  const { output, shown, log } = open();
  const [a, b] = [output.forTask("a"), output.forTask("b\nc")];
  const euro = Buffer.from("€");
  a.stream.write(Buffer.concat([Buffer.from("5 "), euro.subarray(0, 1)]));
  b.log("%d\n\x1b[31mred\x1b[0m", 1);
  a.stream.write(Buffer.concat([euro.subarray(1), Buffer.from("\r")]));
  a.stream.write("\n50%\rrest");
  expect(log()).toBe("[b�c] 1\n[b�c] red\n[a] 5 €\n[a] 50%\n");
  a.finish();
  expect(shown.stdout).toBe("[b�c] 1\n[b�c] \x1b[31mred\x1b[0m\n[a] 5 €\n[a] 50%\n[a] rest\n");
});

test("the console and the standard streams are captured for each task, and put back", async () => {
  const methods = () => [console.log, console.error, process.stdout.write, process.stderr.write];
  const before = methods();
  const [first, second] = [open(), open()];
  const print = async (name: string) => {
    process.stdout.write(`${name} `);
    await turn();
    console.log({ n: 1 });
    console.error("bad");
    await new Promise((done) => process.stderr.write("6f6b0a", "hex", done));
  };
  const printed = [first, second].map(({ output }, n) => output.forTask(`t${n}`).capture(() => print(`from${n}`)));
  await Promise.all(printed);
  expect(first.shown).toEqual({ stdout: "[t0] from0 { n: 1 }\n", stderr: "[t0] bad\n[t0] ok\n" });
  await first.output.close();
  second.output.forTask("late").capture(() => console.info("still"));
  expect(second.shown.stdout).toBe("[t1] from1 { n: 1 }\n[late] still\n");
  await second.output.close();
  expect(methods()).toEqual(before);
});

test("tools are piped in at once and in turn", async () => {
  const { output, shown } = open();
  const { stream } = output.forTask("t");
  async function* slow() {
    await turn();
    yield "two\n";
  }
  await Promise.all([pipeline(Readable.from(["one\n"]), stream), pipeline(Readable.from(slow()), stream)]);
  await pipeline(Readable.from(["three\n"]), stream);
  expect(shown.stdout).toBe("[t] one\n[t] two\n[t] three\n");
});

test("a replay shows the same, on the same streams", () => {
  const [first, second] = [open(), open()];
  const task = first.output.forTask("t");
  task.log("one\n");
  task.print("stderr", "two\n");
  task.print("stdout", "three");
  second.output.replay("t", JSON.parse(JSON.stringify(task.finish())));
  expect(second.shown).toEqual(first.shown);
  expect(second.log()).toBe("[t] one\n[t] \n[t] two\n[t] three\n");
});

test("of a long output the start and the end are kept, with a note", () => {
  const { output, shown } = open();
  const task = output.forTask("t");
  task.log(Array.from({ length: 50_000 }, (_, n) => `line ${n}`).join("\n"));
  const [head, note, tail] = (task.finish() ?? []).map(([, text]) => text.split("\n"));
  expect([head[0], tail.at(-1)]).toEqual(["line 0", "line 49999"]);
  expect([...head, ...tail].join("\n").length).toBeLessThanOrEqual(64 * 1024);
  expect(note).toEqual([`… ${50_000 - head.length - tail.length} lines were not kept for replay`]);
  expect(shown.stdout.split("\n")).toHaveLength(50_001);
});

test.each([["opened", "a folder"], ...(existsSync("/dev/full") ? [["written", "/dev/full"]] : [])])(
  "a log that cannot be %s gives one warning",
  async (_, place) => {
    const { output, shown, warnings, logFile } = open(place === "a folder" ? temporaryFolder() : place);
    output.forTask("a").log("one");
    output.forTask("b").log("two");
    await output.close();
    expect(shown.stdout).toBe("[a] one\n[b] two\n");
    expect(warnings).toEqual([expect.stringContaining(logFile)]);
  },
);

test("a silent build records nothing, and leaves no older log", async () => {
  const { output, log } = open(join(temporaryFolder({ "build.log": "old" }), "build.log"));
  expect(output.forTask("t").finish()).toBeUndefined();
  await output.close();
  expect(log()).toBe("");
});
