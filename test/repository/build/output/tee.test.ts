import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Readable, Writable, type WritableOptions } from "node:stream";
import { setImmediate as turn } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { OutputStream } from "../../../../repository/build/output/output-stream.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { buildFilesIn, runIn } from "../files/runs.js";

function open() {
  const folder = temporaryFolder();
  const taken: string[] = [];
  const slow = new Writable({
    write(chunk, _encoding, done) {
      taken.push(String(chunk));
      setImmediate(done);
    },
  });
  return { ...runIn(buildFilesIn(folder)), log: join(folder, "log"), slow, taken };
}

test("the file and the secondaries get all, at the pace of the slowest", async () => {
  const { files, outputs, warnings, log, slow, taken } = open();
  const shared = new OutputStream(() => undefined);
  const end = vi.spyOn(shared, "end");
  const ahead: number[] = [];
  async function* source() {
    for (let count = 0; count < 3; count++) {
      ahead.push(await Promise.resolve(count - taken.length));
      yield String(count);
    }
  }
  await files.write("log", source(), { tee: [slow, shared] });
  expect([readFileSync(log, "utf8"), taken.join(""), ahead]).toEqual(["012", "012", [0, 0, 0]]);
  expect([slow.writableFinished, end.mock.calls, shared.listenerCount("error")]).toEqual([true, [], 0]);
  expect([outputs.length, warnings]).toEqual([1, []]);
});

const fail = (): never => {
  throw new Error("broken");
};

test.each<[string, WritableOptions, string]>([
  ["throws", { write: fail }, "broken"],
  ["errors", { write: (_chunk, _encoding, done) => done(new Error("broken")) }, "broken"],
  ["fails to end", { write: (_chunk, _encoding, done) => done(), final: fail }, "broken"],
  [
    "closes",
    {
      write() {
        this.destroy();
      },
    },
    "it was closed early",
  ],
  ["hangs", { write: () => undefined }, "it did not answer for 5 s"],
  ["never ends", { write: (_chunk, _encoding, done) => done(), final: () => undefined }, "it did not answer for 5 s"],
])("a secondary that %s is named, and stops nothing", async (_, options, reason) => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
  const { files, outputs, warnings, log, slow, taken } = open();
  const written = files.write("log", Readable.from(["a", "b"]), { tee: [slow, new Writable(options)] });
  while (outputs.length === 0 || warnings.length === 0) {
    await turn();
    vi.advanceTimersByTime(500);
  }
  await written;
  expect([readFileSync(log, "utf8"), taken.join("")]).toEqual(["ab", "ab"]);
  expect(warnings).toEqual([`"log" is written without its copy to tee[1]: ${reason}`]);
});

test("a failure of the source or of the file fails the call", async () => {
  const { files, log, slow } = open();
  const source = Readable.from(["a", "b"]).map((chunk: string) => (chunk === "a" ? chunk : fail()));
  await expect(files.write("log", source, { tee: slow })).rejects.toThrow("broken");
  expect([existsSync(log), slow.destroyed, slow.writableFinished]).toEqual([false, true, false]);
  await expect(files.write("../log", "a", { tee: open().slow })).rejects.toMatchObject({ code: "INVALID_PATH" });
  await expect(files.write("log", "a", { tee: "copy" as never })).rejects.toThrow("must be a writable stream");
});

test("the output of a process is kept if it exits before the write begins", async () => {
  const child = spawn(process.execPath, ["-p", "'done'"]);
  const write = vi.fn();
  const list = () => once(child, "exit").then(() => turn([]));
  const { files } = runIn(
    buildFilesIn(temporaryFolder(), { roots: { db: { list, read: fail, write, remove: fail } } }),
  );
  await files.write("db:/log", child.stdout);
  expect(String(write.mock.calls[0][1])).toBe("done\n");
});
