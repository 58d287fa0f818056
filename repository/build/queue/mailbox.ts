// Messages between a build and its workers. They wait in a list, since the server drops a subscriber that falls behind.
// A subscription of the same name announces them, and shows that the receiver lives.
import { deserialize, serialize } from "node:v8";
import type { Redis } from "ioredis";
import type { ChannelMessage } from "../../../concurrency/channel.js";
import type { QueueAddress } from "./address.js";
import { connect } from "./connection.js";

/** How long the letters of a process that was killed stay. */
const KEEP_MS = 3_600_000;

const POST = `
  if redis.call("PUBLISH", ARGV[1], "") == 0 then return end
  redis.call("RPUSH", KEYS[1], ARGV[2])
  redis.call("PEXPIRE", KEYS[1], ${KEEP_MS})`;

const TAKE = `
  local parcels = redis.call("LRANGE", KEYS[1], 0, -1)
  redis.call("DEL", KEYS[1])
  return parcels`;

/** Names one try at a job. */
export interface AttemptId {
  readonly job: string;
  /** A later attempt has a higher one. */
  readonly number: number;
}

export interface Letter extends AttemptId {
  readonly from: string;
  /** Undefined if the sender is done with the attempt. */
  readonly message: ChannelMessage | undefined;
}

export class Mailbox {
  /** Aborts when a connection fails, or on `close`. The mailbox is then of no more use. */
  readonly signal: AbortSignal;
  onLetter: (letter: Letter) => void = () => undefined;
  readonly #ending = new AbortController();
  readonly #unsent = new Map<string, Buffer[]>();

  private constructor(
    readonly name: string,
    readonly redis: Redis,
    private readonly subscriber: Redis,
  ) {
    this.signal = this.#ending.signal;
    for (const client of [redis, subscriber]) client.on("end", () => this.fail(new Error("the connection has closed")));
    subscriber.on("message", () => void this.#take().catch(this.fail));
  }

  static async open(address: QueueAddress, name: string): Promise<Mailbox> {
    const redis = await connect(address);
    let subscriber: Redis | undefined;
    try {
      subscriber = await connect(address);
      await subscriber.subscribe(name);
      return new Mailbox(name, redis, subscriber);
    } catch (error) {
      redis.disconnect();
      subscriber?.disconnect();
      throw error;
    }
  }

  /** Letters arrive in order. Throws if the message cannot be cloned. */
  post(to: string, { job, number }: AttemptId, message?: ChannelMessage): void {
    const letter = serialize({ from: this.name, job, number, message } satisfies Letter);
    if (this.#unsent.size === 0) setImmediate(() => this.#send());
    const letters = this.#unsent.get(to) ?? [];
    letters.push(letter);
    this.#unsent.set(to, letters);
  }

  async isOpen(name: string): Promise<boolean> {
    const [, subscribers] = await this.redis.pubsub("NUMSUB", name);
    return subscribers !== 0;
  }

  /** Lets the process end while no command is under way. */
  unref(): void {
    this.redis.stream.unref();
    this.subscriber.stream.unref();
  }

  readonly fail = (reason: unknown): void => {
    if (this.signal.aborted) return;
    this.#ending.abort(reason);
    this.redis.disconnect();
    this.subscriber.disconnect();
  };

  /** Sends what is still to go, and leaves nothing on the server. */
  async close(): Promise<void> {
    try {
      this.#send();
      await this.subscriber.unsubscribe();
      await this.redis.del(this.name);
    } catch {
      // The letters expire.
    }
    this.fail(new Error("the mailbox is closed"));
  }

  #send(): void {
    for (const [to, letters] of this.#unsent) this.redis.eval(POST, 1, to, to, serialize(letters)).catch(this.fail);
    this.#unsent.clear();
  }

  async #take(): Promise<void> {
    for (const parcel of (await this.redis.callBuffer("EVAL", TAKE, 1, this.name)) as Buffer[]) {
      for (const letter of deserialize(parcel) as Buffer[]) this.onLetter(deserialize(letter) as Letter);
    }
  }
}
