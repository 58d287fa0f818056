// Each fault strikes while the writers are at work, and has undone its cause by the time that it resolves.
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { startImpostor, WEB_PAGE } from "../support/impostor.js";
import { allFinished } from "./deployments.js";
import { outcomeOf } from "./processes.js";

export const FAULTS = {
  "kill one server": ({ servers, dice }) => killAndStart([dice.pick(servers)]),

  "kill all servers": ({ servers }) => killAndStart(servers),

  async "fill the disk"({ disk, servers, writer, dice }) {
    const makeRoom = await disk.fill(servers.map(({ pid }) => pid));
    await linger(writer, dice.between(400, 1000));
    await makeRoom();
  },

  "stop uploads halfway": ({ servers, writer }) => Promise.all(servers.map((server) => writer.publishHalf(server))),

  /** Had the copy cost the program its locks, `verify` would remove the log that the publish goes to. */
  async "close, copy and restart"({ servers: [server], verify, writer }) {
    await allFinished([server.closeCopyAndRestart(), verify()]);
    await verify();
    await writer.publishSmall(server);
    await killAndStart([server]);
  },

  /** The kill leaves only what the checkpoints and the log really hold. */
  async "checkpoint from all sides"({ servers, launch, ledger, writer, dice }) {
    const over = new AbortController();
    const children = [launch.program("checkpointer.js"), launch.program("checkpointer.js")];
    const outcomes = children.map((child) => outcomeOf(child, over.signal));
    await Promise.race([...children.map(({ stdout }) => once(stdout, "data")), ...outcomes]);
    await linger(writer, dice.between(1000, 2000));
    over.abort();
    await killAndStart(servers);
    for (const { status, stderr } of await Promise.all(outcomes)) {
      if (status !== null) ledger.complain("gc", `A gc beside the writers ended with ${status}: ${stderr}`);
    }
  },

  "restart PostgreSQL": ({ postgres }) => postgres.restart({ crash: false }),

  "crash PostgreSQL": ({ postgres }) => postgres.restart({ crash: true }),

  /** Often enough to outlast the retries of the S3 client. */
  async "cut S3 connections"({ s3Proxy, dice }) {
    for (let cuts = dice.between(40, 80); cuts > 0; cuts--) {
      s3Proxy.cut();
      await sleep(dice.between(2, 20));
    }
  },

  async "take S3 away"({ s3Proxy, writer, dice }) {
    s3Proxy.refuse();
    await linger(writer, dice.between(800, 1500));
    s3Proxy.resume();
  },

  async "answer 200 in place of S3"({ s3Proxy, writer, dice }) {
    const impostor = await startImpostor(dice.pick(["", WEB_PAGE]));
    s3Proxy.divert(impostor.port);
    await linger(writer, dice.between(400, 1000));
    s3Proxy.divert();
    impostor.close();
  },
};

/** However slow the machine is, one publish meets the fault from start to end. */
function linger(writer, ms) {
  return Promise.all([writer.publishSmall(), sleep(ms)]);
}

async function killAndStart(servers) {
  await Promise.all(servers.map((server) => server.kill()));
  await allFinished(servers.map((server) => server.start()));
}

/** Deals the kinds like cards, so that each comes once before any comes again. */
export function schedule(kinds, count, dice) {
  const decks = Array.from({ length: Math.ceil(count / kinds.length) }, () => dice.shuffle(kinds));
  return decks.flat().slice(0, count);
}
