// What users do. No write is ever retried: publishing the same bytes again would mend a missing blob, and hide the bug.
import { setTimeout as sleep } from "node:timers/promises";
import { ADMIN, integrityOf, jsonBody, PUBLISH_REQUESTS, send, tarballOf, tarballPath } from "./client.js";
import { isAcknowledged, mayHaveLanded } from "./ledger.js";
import { hasBlocks, legalStatuses } from "./model.js";

const MiB = 2 ** 20;
/** What large tarballs may take of the disk. */
const LARGE_BUDGET_BYTES = 96 * MiB;
/** Writers keep to the newest names and versions, so that they meet, and so that many tags come to rest. */
const BUSY_NAMES = 3;
const BUSY_VERSIONS = 8;
const BUSY_BLOCKS = 3;
const TAGS = ["next", "beta"];

/** What any request may meet while there are faults. */
const OUTAGES = [503, "broken", "unsent"];

/** Some actions are listed twice or more, to be drawn more often. */
const ACTIONS = [
  ...["publishSmall", "publishSmall", "publishSmall", "publishSmall", "raceForVersion", "raceForName"],
  ...["setTag", "setTag", "setTag", "removeTag", "unpublish", "download"],
];

/** What the writers of one cluster share. */
export class Workload {
  #serial = 0;
  names = ["bundle-0"];
  /** The publishes that were acknowledged, oldest first. */
  published = [];
  largeBytes = 0;

  constructor(servers, ledger) {
    Object.assign(this, { servers, ledger });
  }

  newVersion = () => `1.0.${++this.#serial}`;

  newName() {
    this.names.push(`bundle-${this.names.length}`);
    return this.names.at(-1);
  }
}

export class Writer {
  constructor(workload, dice) {
    Object.assign(this, { workload, dice, ledger: workload.ledger });
  }

  async keepWriting(signal) {
    while (!signal.aborted) {
      await this[this.dice.pick(ACTIONS)]();
      await sleep(this.dice.between(10, 60));
    }
  }

  /** Some are large enough to go to S3 in parts. */
  async keepPublishingLarge(signal) {
    while (!signal.aborted && this.workload.largeBytes < LARGE_BUDGET_BYTES) {
      const bytes = this.dice.oneIn(6) ? 9 * MiB : this.dice.between(MiB / 4, MiB);
      if (mayHaveLanded(await this.#publish({ bytes }))) this.workload.largeBytes += bytes;
      await sleep(this.dice.between(500, 1500));
    }
  }

  /** Apart from the other writes, which would be fewer if they waited while a block spreads. */
  async keepBlocking(signal) {
    while (!signal.aborted) {
      await (this.dice.oneIn(3) ? this.unblock() : this.block());
      await sleep(this.dice.between(10, 60));
    }
  }

  publishSmall(server) {
    return this.#publish({ server });
  }

  publishHalf(server) {
    return this.#publish({ server, bytes: this.dice.between(2000, 2 * MiB), stopped: true });
  }

  /** Every server gets other bytes for one version. A lone server races with itself. */
  raceForVersion() {
    const [name, version] = [this.#busyName(), this.workload.newVersion()];
    const { servers } = this.workload;
    const racers = servers.length > 1 ? servers : [...servers, ...servers];
    return Promise.all(racers.map((server) => this.#publish({ server, name, version, raced: true })));
  }

  /** Every server gets another first version of one name, and all must land. */
  raceForName() {
    const name = this.workload.newName();
    return Promise.all(this.workload.servers.map((server) => this.#publish({ server, name })));
  }

  async setTag() {
    const { name, version } = this.#busyVersion();
    if (name === undefined) return;
    const tag = this.dice.pick(TAGS);
    const request = { method: "PUT", path: `/-/package/${name}/dist-tags/${tag}`, body: jsonBody(version) };
    await this.#write({ kind: "tag", name, version, tag }, request, () => [
      ...this.#answersAbout(name, version),
      ...this.#refusalOf(name),
    ]);
  }

  async removeTag() {
    const { name, tag } = this.ledger.writes.findLast((write) => write.kind === "tag" && isAcknowledged(write)) ?? {};
    if (name === undefined) return;
    const request = { method: "DELETE", path: `/-/package/${name}/dist-tags/${tag}` };
    await this.#write({ kind: "untag", name, tag }, request, () => [200, 404]);
  }

  async unpublish() {
    const { name, version } = this.#busyVersion();
    if (name === undefined) return;
    // Another server may take a second to show a write, so the name may be missing, or its revision old.
    const { status, body } = await this.#ask({ path: `/${name}?write=true` }, () => [
      200,
      404,
      ...this.#refusalOf(name),
    ]);
    if (status !== 200) return;
    const request = { method: "DELETE", path: `${tarballPath(name, version)}/-rev/${JSON.parse(body)._rev}` };
    await this.#write({ kind: "unpublish", name, version }, request, () => [200, 409]);
  }

  async download() {
    const published = this.dice.pick(this.workload.published);
    if (published) await this.#download(published, published.server);
  }

  /** Once it is acknowledged, no server may give the tarball, though each may have it in its caches. */
  async block() {
    const published = this.#busyVersion();
    const { name, version } = published;
    if (name === undefined || this.ledger.where({ kind: "block", name, version }).length > 0) return;
    const body = jsonBody({ spec: `${name}@${version}`, reason: "It is malware" });
    const request = { method: "POST", path: `${ADMIN}/blocks`, body };
    if (!isAcknowledged(await this.#write({ kind: "block", name, version }, request, () => [201]))) return;
    await Promise.all(this.workload.servers.map((server) => this.#download(published, server)));
  }

  /** Older blocks stay, so that they must outlast many faults. */
  async unblock() {
    const recent = this.ledger.where({ kind: "block" }).filter(isAcknowledged).slice(-BUSY_BLOCKS);
    const { name, version } = this.dice.pick(recent) ?? {};
    if (name === undefined || this.ledger.where({ kind: "unblock", name, version }).length > 0) return;
    await this.lift(name, version);
  }

  lift(name, version) {
    const request = { method: "DELETE", path: `${ADMIN}/blocks/${name}@${version}` };
    return this.#write({ kind: "unblock", name, version }, request, () => [200]);
  }

  async #download({ name, version, integrity }, server) {
    const [path, asked] = [tarballPath(name, version), this.ledger.now];
    const expected = () => legalStatuses(this.ledger.where({ name }), version, asked);
    const { status, body } = await this.#ask({ path }, expected, server);
    if (status === 200 && integrityOf(body) !== integrity) this.ledger.complain("wrong bytes", `${path} has changed`);
  }

  async #publish({
    server = this.#anyServer(),
    name = this.#busyName(),
    version = this.workload.newVersion(),
    bytes = this.dice.between(100, 8000),
    raced = false,
    stopped = false,
  }) {
    const tarball = tarballOf(name, version, this.dice.bytes(bytes));
    const request = this.dice.pick(PUBLISH_REQUESTS)(name, version, tarball);
    // In npm's form, the last place to stop is after the whole tarball.
    if (stopped) request.stopAt = request.body.length - this.dice.pick([1, request.body.length >> 1]);
    const fields = { kind: "publish", name, version, integrity: integrityOf(tarball), server, raced, stopped };
    const write = await this.#write(fields, request, () => (raced ? [201, 409] : stopped ? [] : [201]), server);
    if (isAcknowledged(write)) this.workload.published.push(write);
    return write;
  }

  async #write(fields, request, expected, server = this.#anyServer()) {
    if (server.url === undefined) return { outcome: "unsent" };
    const settle = this.ledger.begin(fields);
    return settle(await this.#ask(request, expected, server));
  }

  /** `expected` is asked once the answer is in, since what is right depends on what others have sent by then. */
  async #ask(request, expected, server = this.#anyServer()) {
    const answer = await send(server, request);
    if (![...OUTAGES, ...expected()].includes(answer.status)) {
      const { method = "GET", path } = request;
      // What is served in spite of a block is a tarball.
      const told = answer.status === 200 ? "200" : `${answer.status} ${answer.body}`;
      this.ledger.complain("answer", `${server.label} answered ${method} ${path} with ${told}`);
    }
    return answer;
  }

  /** An acknowledged version is found, unless somebody may have unpublished it. */
  #answersAbout(name, version) {
    return this.ledger.where({ kind: "unpublish", name, version }).some(mayHaveLanded) ? [200, 404] : [200];
  }

  #refusalOf = (name) => (hasBlocks(this.ledger.where({ name })) ? [403] : []);
  #anyServer = () => this.dice.pick(this.workload.servers);
  #busyName = () => this.dice.pick(this.workload.names.slice(-BUSY_NAMES));
  #busyVersion = () => this.dice.pick(this.workload.published.slice(-BUSY_VERSIONS)) ?? {};
}
