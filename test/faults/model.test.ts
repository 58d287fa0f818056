import { expect, test } from "vitest";
import { Ledger } from "./ledger.js";
import { eventViolations, legalStatuses, violations } from "./model.js";

/** A write, and the status that it heard. */
type Step = [write: object, status: number | "broken"];

const publish = (version: string, integrity = "a") => ({ kind: "publish", version, integrity });
const unpublish = (version: string) => ({ kind: "unpublish", version });
const tag = (version: string) => ({ kind: "tag", tag: "next", version });
const untag = { kind: "untag", tag: "next" };
const [ONE, TWO] = ["1.0.1", "1.0.2"];

function judge(ledger: Ledger, listed: string[], tags: object = {}): string[] {
  const versions = Object.fromEntries(listed.map((version) => [version, { version, dist: { integrity: "a" } }]));
  const document = { versions, "dist-tags": { latest: listed.at(-1), ...tags } };
  return [...violations(ledger.writes, document)].map(([kind]) => kind);
}

function ledgerOf(...steps: Step[]): Ledger {
  const ledger = new Ledger();
  for (const [write, status] of steps) ledger.begin(write)({ status });
  return ledger;
}

const withBoth = (...steps: Step[]) => ledgerOf([publish(ONE), 201], [publish(TWO), 201], ...steps);

test("an acknowledged publish must be there, an abandoned one not, and an unknown one may", () => {
  expect(judge(ledgerOf([publish(ONE), 201]), [])).toEqual(["lost write"]);
  expect(judge(ledgerOf([{ ...publish(ONE), stopped: true }, "broken"]), [ONE])).toEqual(["wrong bytes"]);
  expect(judge(ledgerOf([publish(ONE), 503]), [])).toEqual([]);
  expect(judge(ledgerOf([publish(ONE), "broken"]), [ONE])).toEqual([]);
  expect(judge(ledgerOf([publish(ONE), "broken"]), [ONE], { latest: undefined })).toEqual(["half a write"]);
});

test("a race has one winner, whose bytes stay", () => {
  expect(judge(ledgerOf([publish(ONE), 201], [publish(ONE, "b"), 201]), [ONE])).toEqual(["two winners"]);
  expect(judge(ledgerOf([publish(ONE), 503], [publish(ONE, "b"), 201]), [ONE])).toEqual(["wrong bytes"]);
  expect(judge(ledgerOf([publish(ONE), 503], [publish(ONE, "b"), 409]), [])).toEqual(["lost write"]);
});

test("only an unpublish that may have landed excuses a missing version", () => {
  expect(judge(withBoth([unpublish(ONE), 200]), [ONE, TWO])).toEqual(["lost write"]);
  expect(judge(withBoth([unpublish(ONE), 409]), [TWO])).toEqual(["lost write"]);
  expect(judge(withBoth([unpublish(ONE), 503]), [TWO])).toEqual([]);
});

test("a tag has the value of a write that may have been its last", () => {
  const legal = (ledger: Ledger, listed = [ONE, TWO]) =>
    [undefined, ONE, TWO].filter((next) => judge(ledger, listed, { next }).length === 0);
  expect(legal(withBoth([tag(ONE), 200], [tag(TWO), 200]))).toEqual([TWO]);
  expect(legal(withBoth([tag(ONE), 503], [tag(TWO), 200]))).toEqual([ONE, TWO]);
  expect(legal(withBoth([tag(ONE), 503]))).toEqual([undefined, ONE]);
  expect(legal(withBoth([tag(ONE), 200], [untag, 200]))).toEqual([undefined]);
  expect(legal(withBoth([tag(ONE), 200], [unpublish(ONE), 200]), [TWO])).toEqual([undefined]);

  const overlapping = withBoth();
  for (const settle of [overlapping.begin(tag(ONE)), overlapping.begin(tag(TWO))]) settle({ status: 200 });
  expect(legal(overlapping)).toEqual([ONE, TWO]);
});

const block = (version: string) => ({ kind: "block", version });
const unblock = (version: string) => ({ kind: "unblock", version });

test("a block holds from its acknowledgement until somebody may have lifted it, and for its version alone", () => {
  const legal = (...steps: Step[]) => legalStatuses(withBoth(...steps).writes, ONE, Infinity);
  expect(legal([block(ONE), 201])).toEqual([403]);
  expect(legal([block(ONE), 201], [unpublish(ONE), 200])).toEqual([403]);
  expect(legal([block(ONE), 503])).toEqual([200, 403]);
  expect(legal([block(ONE), 201], [unblock(ONE), "broken"])).toEqual([200, 403]);
  expect(legal([block(ONE), 201], [unblock(ONE), 200])).toEqual([200]);
  expect(legal([block(TWO), 201])).toEqual([200]);

  const ledger = withBoth();
  const settle = ledger.begin(block(ONE));
  const early = ledger.now;
  settle({ status: 201 });
  expect([early, ledger.now].map((asked) => legalStatuses(ledger.writes, ONE, asked))).toEqual([[200, 403], [403]]);
});

function message(number: number, type: string, version: string, detail: object = { integrity: "a" }) {
  return { id: `msg_${number}`, isSigned: true, event: { type, data: { number, subject: `a@${version}`, detail } } };
}

function judgeEvents(ledger: Ledger, messages: object[], listed: string[] = []): string[] {
  const writes = ledger.writes.map((write: object) => ({ ...write, name: "a" }));
  const versions = Object.fromEntries(listed.map((version) => [version, { dist: { integrity: "a" } }]));
  return [...eventViolations(writes, messages, { versions })].map(([kind]) => kind);
}

const [FIRST, SECOND] = [message(1, "publish", ONE), message(2, "publish", TWO)];

test("every acknowledged write has its event, signed and in order, which may come again", () => {
  expect(judgeEvents(withBoth(), [FIRST, SECOND, FIRST])).toEqual([]);
  expect(judgeEvents(withBoth(), [SECOND])).toEqual(["lost event"]);
  expect(judgeEvents(withBoth(), [SECOND, FIRST])).toEqual(["out of order"]);
  expect(judgeEvents(withBoth(), [FIRST, { ...SECOND, isSigned: false }])).toEqual(["bad signature"]);
  expect(judgeEvents(withBoth([block(ONE), 201]), [FIRST, SECOND])).toEqual(["lost event"]);

  const tagged = message(3, "tag.set", ONE, { tag: "next" });
  expect(judgeEvents(withBoth([tag(ONE), 200]), [FIRST, SECOND, tagged])).toEqual([]);
  expect(judgeEvents(withBoth([tag(ONE), 200], [tag(ONE), 200]), [FIRST, SECOND, tagged])).toEqual(["lost event"]);
});

test("an event stands or falls with its write", () => {
  expect(judgeEvents(ledgerOf([publish(ONE), 503]), [])).toEqual([]);
  expect(judgeEvents(ledgerOf([publish(ONE), 503]), [], [ONE])).toEqual(["lost event"]);
  expect(judgeEvents(ledgerOf([publish(ONE), 409]), [FIRST])).toEqual(["false event"]);
  const underAnotherId = { ...FIRST, id: "msg_other" };
  expect(judgeEvents(ledgerOf([publish(ONE), 201]), [FIRST, underAnotherId])).toEqual(["out of order", "false event"]);
});
