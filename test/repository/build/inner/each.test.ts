import { setImmediate as turn } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Each, type Items } from "../../../../repository/build/inner/each.js";
import { Jobs } from "../../../../repository/build/inner/jobs.js";

const never = new AbortController().signal;

function each<Item, Result>(jobs: Jobs, items: Items<Item>, work: (item: Item) => Result | Promise<Result>) {
  return new Each<Item, Result>(items, work, jobs, never).results();
}

async function resultsOf<Result>(results: AsyncIterable<{ result: Result }>): Promise<Result[]> {
  const all = [];
  for await (const { result } of results) all.push(result);
  return all;
}

function gate() {
  let open = (): void => undefined;
  return { opened: new Promise<void>((resolve) => (open = resolve)), open };
}

function* endless(seen = { pulled: 0, closed: false }) {
  try {
    while (true) yield seen.pulled++;
  } finally {
    seen.closed = true;
  }
}

test.each([1, 3])("tasks and inner tasks share a limit of %i", async (limit) => {
  const jobs = new Jobs(limit);
  let [running, most] = [0, 0];
  const busy = async () => {
    most = Math.max(most, ++running);
    await turn();
    running--;
  };
  const task = async () => {
    await busy();
    await resultsOf(each(jobs, Array(9).keys(), busy));
    await busy();
  };
  await Promise.all([jobs.run(task), jobs.run(task), jobs.run(busy), jobs.run(busy)]);
  expect(most).toBe(limit);
});

describe("a task that takes several jobs", () => {
  test("has them to itself, and is not passed by smaller ones", async () => {
    const jobs = new Jobs(4);
    const loads: [slots: number, load: number][] = [];
    let load = 0;
    const busy = (slots: number) => async () => {
      loads.push([slots, (load += slots)]);
      await turn();
      load -= slots;
    };
    await Promise.all([1, 1, 3, 1, Infinity, 1].map((slots) => jobs.run(busy(Math.min(slots, 4)), slots)));
    expect(loads.map(([slots]) => slots)).toEqual([1, 1, 3, 1, 4, 1]);
    expect(Math.max(...loads.map(([, then]) => then))).toBe(4);
  });

  test("gives them back while it waits, and takes them all again", async () => {
    const jobs = new Jobs(2);
    const events: string[] = [];
    const busy = (name: string) => async () => {
      events.push(`${name} begins`);
      await turn();
      events.push(`${name} ends`);
    };
    await jobs.run(async () => {
      const [awaited, other] = [jobs.run(() => 0), jobs.run(busy("other"))];
      await jobs.wait(awaited);
      await busy("large")();
      await other;
    }, 2);
    expect(events).toEqual(["other begins", "other ends", "large begins", "large ends"]);
  });

  test("takes a result while its other inner tasks work", async () => {
    const [jobs, { opened, open }] = [new Jobs(2), gate()];
    const order: string[] = [];
    await jobs.run(async () => {
      for await (const { item } of each(jobs, ["slow", "fast"], (name) => (name === "slow" ? opened : undefined))) {
        order.push(item);
        open();
      }
    }, 2);
    expect(order).toEqual(["fast", "slow"]);
  });

  test("does not hold up for good a task that a running one needs", async () => {
    const [jobs, { opened, open }] = [new Jobs(2), gate()];
    const all = Promise.all([jobs.run(() => opened), jobs.run(() => "large", 2), jobs.run(open)]);
    await turn();
    expect(jobs.endStall()).toBe(true);
    expect(await all).toContain("large");
  });
});

describe("one slot is enough", () => {
  const chain = (jobs: Jobs) => jobs.wait(jobs.run(() => jobs.wait(jobs.run(() => 10))));

  test("for nested inner tasks that await tasks", async () => {
    const jobs = new Jobs(1);
    const row = (a: number) => resultsOf(each(jobs, [1, 2], async (b) => a * b * (await chain(jobs))));
    expect((await jobs.run(() => resultsOf(each(jobs, [1, 3], row)))).flat()).toEqual([10, 20, 30, 60]);
  });

  test("for one each that feeds another", async () => {
    const jobs = new Jobs(1);
    const doubled = each(jobs, [1, 2, 3], (n) => n * 2);
    expect(await jobs.run(() => resultsOf(each(jobs, doubled, ({ result }) => result + 1)))).toEqual([3, 5, 7]);
  });

  test("for an inner task that awaits what the enclosing task has asked for", async () => {
    const jobs = new Jobs(1);
    const results = jobs.run(() => {
      const shared = chain(jobs);
      return resultsOf(each(jobs, [1, 2], async (n) => n + (await shared)));
    });
    await turn();
    while (jobs.endStall()) await turn();
    expect(await results).toEqual([11, 12]);
  });
});

test("inner tasks that take long let no further job in, though their task awaits another", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const [jobs, { opened, open }] = [new Jobs(1), gate()];
  const other = vi.fn();
  const done = jobs.run(async () => {
    const results = resultsOf(each(jobs, [1], () => opened));
    await turn();
    await Promise.all([results, jobs.wait(jobs.run(other))]);
  });
  await turn();
  await turn();
  await vi.advanceTimersByTimeAsync(20_000);
  expect(other).not.toHaveBeenCalled();
  open();
  await done;
  expect(other).toHaveBeenCalledOnce();
});

test("results come as they finish, with item and index", async () => {
  const { opened, open } = gate();
  const results = each(new Jobs(2), ["slow", "fast"], (item) => (item === "slow" ? opened.then(() => 1) : 2));
  expect((await results.next()).value).toEqual({ item: "fast", index: 1, result: 2 });
  open();
  expect(await resultsOf(results)).toEqual([1]);
});

test("a result does not wait for a slow source", async () => {
  const { opened, open } = gate();
  async function* slow() {
    yield 1;
    await opened;
    yield 2;
  }
  const results = each(new Jobs(2), slow(), (n) => n);
  expect((await results.next()).value?.result).toBe(1);
  open();
  expect(await resultsOf(results)).toEqual([2]);
});

test("items are pulled only as results are taken", async () => {
  const seen = { pulled: 0, closed: false };
  const results = each(new Jobs(2), endless(seen), (n) => n);
  await turn();
  expect(seen.pulled).toBe(0);
  await results.next();
  await turn();
  expect(seen.pulled).toBeLessThanOrEqual(5);
  await results.return();
  await turn();
  expect(seen.closed).toBe(true);
});

test.each(["a failure", "a break"])("%s stops new items and waits for those under way", async (ending) => {
  const [begun, finished]: number[][] = [[], []];
  const results = each(new Jobs(3), endless(), async (n) => {
    begun.push(n);
    await turn();
    if (n === 0 && ending === "a failure") throw new Error("no");
    if (n > 0) await turn();
    finished.push(n);
  });
  if (ending === "a failure") await expect(resultsOf(results)).rejects.toThrow("no");
  else await results.next().then(() => results.return());
  expect(begun.length).toBeLessThanOrEqual(ending === "a failure" ? 3 : 4);
  expect(finished).toEqual(begun.slice(ending === "a failure" ? 1 : 0));
});

test("a source that throws fails the loop", async () => {
  function* broken() {
    yield 1;
    throw new Error("no more");
  }
  await expect(resultsOf(each(new Jobs(1), broken(), (n) => n))).rejects.toThrow("no more");
});

test("a stopped build starts no more items", async () => {
  const stopping = new AbortController();
  const work = (n: number) => n === 2 && stopping.abort(new Error("stopped"));
  await expect(resultsOf(new Each(endless(), work, new Jobs(1), stopping.signal).results())).rejects.toThrow("stopped");
});
