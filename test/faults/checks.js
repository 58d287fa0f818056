// What must hold once the faults are over.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { ADMIN, integrityOf, send, tarballPath } from "./client.js";
import { allFinished } from "./deployments.js";
import { isAcknowledged } from "./ledger.js";
import { eventViolations, legalStatuses, violations } from "./model.js";

const RECOVERY_MS = 30_000;
/** A write through one server shows on every other within this time. */
const PROPAGATION_MS = 1000;
/** Far more than the lease of a killed sender and the pauses after a few failures. */
const DELIVERY_MS = 120_000;
const ACKNOWLEDGED_PER_FAULT = 5;

/** Whether the server comes to be ready, and to take a publish, by itself. */
export async function recovers(server, writer, signal) {
  const deadline = Date.now() + RECOVERY_MS;
  while (Date.now() < deadline && server.url !== undefined) {
    const { status } = await send(server, { path: "/-/ready" });
    if (status === 200 && isAcknowledged(await writer.publishSmall(server))) return true;
    await sleep(100, undefined, { signal });
  }
  return false;
}

/** Every server must refuse what is blocked, and only that. Then `writer` lifts the blocks, which hide versions. */
export async function checkBlocks(servers, ledger, writer) {
  for (const { name, version } of ledger.where({ kind: "block" })) {
    const legal = legalStatuses(ledger.where({ name }), version, Infinity);
    const answers = await Promise.all(servers.map((server) => send(server, { path: tarballPath(name, version) })));
    for (const [at, { status }] of answers.entries()) {
      const answer = `${servers[at].label} answers ${status} for ${name}@${version}`;
      if (!legal.includes(status)) ledger.complain("block", `${answer}, not ${legal.join(" or ")}`);
    }
  }
  const { blocks } = await adminList(servers[0], "blocks");
  await Promise.all(blocks.map(({ spec }) => writer.lift(...spec.split("@"))));
}

/** Waits until the servers have sent all that they mean to. Nobody asks them to try again. */
async function awaitDeliveries([server], ledger, signal) {
  const deadline = Date.now() + DELIVERY_MS;
  while ((await adminList(server, "webhooks")).webhooks.some(({ waiting }) => waiting > 0)) {
    if (Date.now() > deadline) return ledger.complain("lost event", "deliveries are still waiting");
    await sleep(100, undefined, { signal });
  }
}

async function adminList(server, path) {
  const { status, body } = await send(server, { path: `${ADMIN}/${path}` });
  if (status !== 200) throw new Error(`${server.label} answered ${status} for its ${path}: ${body}`);
  return JSON.parse(body);
}

/**
 * Every server must show the same, which the ledger allows, and give every listed tarball byte for byte. The receiver
 * must have heard of it all.
 */
export async function checkServers(servers, ledger, receiver, signal) {
  await allFinished([sleep(PROPAGATION_MS, undefined, { signal }), awaitDeliveries(servers, ledger, signal)]);
  for (const name of new Set([...ledger.writes.map((write) => write.name), ...receiver.names])) {
    signal.throwIfAborted();
    const complain = (kind, message) => ledger.complain(kind, `${name}: ${message}`);
    const writes = ledger.where({ name });
    const [document, ...others] = await Promise.all(servers.map((server) => readDocument(server, name, complain)));
    if (!others.every((other) => isDeepStrictEqual(summaryOf(other), summaryOf(document)))) {
      complain("disagreement", `the servers show ${JSON.stringify([document, ...others].map(summaryOf))}`);
    }
    for (const [kind, message] of violations(writes, document)) complain(kind, message);
    for (const [kind, message] of eventViolations(writes, receiver.messagesOf(name), document)) complain(kind, message);
    const versions = new Set(writes.flatMap((write) => write.version ?? []));
    const pairs = servers.flatMap((server) => [...versions].map((version) => ({ server, version })));
    await Promise.all(
      pairs.map(({ server, version }) => checkTarball(server, name, version, document.versions[version], complain)),
    );
  }
}

async function readDocument(server, name, complain) {
  const { status, body } = await send(server, { path: `/${name}` });
  if (status === 200) return JSON.parse(body);
  if (status !== 404) complain("answer", `${server.label} answered ${status} ${body}`);
  return { versions: {}, "dist-tags": {} };
}

function summaryOf({ _rev, versions, "dist-tags": tags }) {
  return { _rev, tags, versions: Object.values(versions).map(({ version, dist }) => `${version} ${dist.integrity}`) };
}

async function checkTarball(server, name, version, listed, complain) {
  const { status, body } = await send(server, { path: tarballPath(name, version) });
  const answer = `${server.label} answers ${status} for its tarball`;
  if (!listed) {
    if (status !== 404) complain("half a write", `${version} is not listed, but ${answer}`);
  } else if (status !== 200) {
    complain("missing blob", `${version} is listed, but ${answer}`);
  } else if (integrityOf(body) !== listed.dist.integrity) {
    complain("wrong bytes", `${server.label} gives other bytes for ${version} than were published`);
  }
}

export async function checkVerify(admin, ledger, signal) {
  const { status, stdout, stderr } = await admin(["verify"], signal);
  if (status !== 0) ledger.complain("verify", `admin verify ended with ${status}: ${stdout}${stderr}`);
}

/** Yields the ways in which a run was too tame to prove anything. `strikes` has `{ kind, interrupted }` a fault. */
export function* weaknesses({ writes, strikes, removals }) {
  const acknowledged = writes.filter(isAcknowledged);
  // Each fault is followed by a publish on every server, which says nothing of the writers.
  const ofWriters = acknowledged.filter(({ kind, raced }) => ["tag", "untag", "unpublish"].includes(kind) || raced);
  if (acknowledged.length < ACKNOWLEDGED_PER_FAULT * strikes.length || ofWriters.length < strikes.length) {
    yield `only ${acknowledged.length} writes were acknowledged`;
  }
  for (const kind of ["publish", "tag", "untag", "unpublish", "block", "unblock"]) {
    if (!acknowledged.some((write) => write.kind === kind)) yield `no ${kind} was acknowledged`;
  }
  if (!writes.some(({ raced, outcome }) => raced && outcome === "refused")) yield "no race had a loser";
  if (removals.length === 0) yield "no gc ran to its end beside the writers";
  const hits = strikes.filter(({ interrupted }) => interrupted > 0);
  if (hits.length < strikes.length / 2) yield `only ${hits.length} of ${strikes.length} faults interrupted a write`;
}
