// The client of a Rookery server's routes for administrators.
import { z } from "zod";
import { type ErrorCode, RookeryError } from "../bundle/errors.js";
import { readConfiguration } from "../configuration/configuration.js";
import type { ConfigurationOptions } from "../configuration/options.js";
import type { ServerSettings } from "../configuration/storage-settings.js";
import { jsonUpload, type RequestTarget } from "../http/client.js";
import { Outage } from "../http/outage.js";
import { readRefusal } from "../http/refusal.js";
import type { Reply } from "../http/reply.js";
import { firstServerOf, withClient } from "./session.js";

const LONGEST_REPLY = 64 * 1024 ** 2;
const REFUSALS: Partial<Record<number, ErrorCode>> = { 400: "INVALID_REQUEST", 404: "NOT_FOUND", 409: "CONFLICT" };

const ROW = z.record(z.string(), z.unknown());
const REFUSAL = z.object({ error: z.string() });

export type AdminRow = z.infer<typeof ROW>;

/** A path is given as its segments, below `/-/rookery/v1/admin/`. */
export class Administration {
  private constructor(private readonly server: ServerSettings) {}

  static open(options: ConfigurationOptions, env = process.env): Administration {
    const ROOKERY_TOKEN = env.ROOKERY_TOKEN?.trim() || env.ROOKERY_ADMIN_TOKEN;
    const server = firstServerOf(readConfiguration(options, { ...env, ROOKERY_TOKEN }));
    if (!server.readOnly) return new Administration(server);
    throw new RookeryError("INVALID_CONFIGURATION", "No server to administer is named", {
      hint: "Name one with --server URL.",
    });
  }

  /** `field` is where the answer has its rows. */
  async list(
    path: readonly string[],
    field: string,
    filter: Readonly<Record<string, string | undefined>> = {},
  ): Promise<AdminRow[]> {
    const target = this.#target(path);
    for (const [name, value] of Object.entries(filter)) {
      if (value !== undefined) target.url.searchParams.set(name, value);
    }
    const rows = ROW.transform((answer) => answer[field]).pipe(z.array(ROW));
    return withClient(this.server, (http) => http.get(target, {}, (reply) => readAnswer(reply, rows)));
  }

  async change(method: "post" | "put" | "delete", path: readonly string[], body: object = {}): Promise<AdminRow> {
    const target = this.#target(path);
    const read = (reply: Reply): Promise<AdminRow> => readAnswer(reply, ROW);
    return withClient(this.server, (http) => {
      if (method === "delete") return http.delete(target, read);
      return method === "put"
        ? http.put(target, jsonUpload(body), read)
        : http.post(target, jsonUpload(body), {}, read);
    });
  }

  #target(path: readonly string[]): RequestTarget {
    // A URL drops such a segment, and with `..` the one before it, which would leave another route.
    const lost = path.find((segment) => /^\.{0,2}$/.test(segment));
    if (lost !== undefined) throw new RookeryError("INVALID_REQUEST", `"${lost}" is not a name`);
    const url = new URL(`-/rookery/v1/admin/${path.map(encodeURIComponent).join("/")}`, this.server.url);
    return { url, registry: this.server };
  }
}

async function readAnswer<Answer>(reply: Reply, shape: z.ZodType<Answer>): Promise<Answer> {
  const code = REFUSALS[reply.status];
  if (reply.status >= 300 && code === undefined) throw await readRefusal(reply);
  const body = await reply.bytes(LONGEST_REPLY);
  if (code !== undefined && reply.header("rookery-api") !== undefined) {
    throw new RookeryError(code, parse(body, REFUSAL)?.error ?? `The server answered ${reply.status}`);
  }
  const answer = code === undefined ? parse(body, shape) : undefined;
  if (answer === undefined) throw new Outage(reply.url, "it does not answer as a Rookery server does");
  return answer;
}

function parse<Value>(body: Buffer, shape: z.ZodType<Value>): Value | undefined {
  try {
    return shape.parse(JSON.parse(body.toString()));
  } catch {
    return undefined;
  }
}
