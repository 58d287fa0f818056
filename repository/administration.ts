// The client of a Rookery server's routes for administrators.
import { z } from "zod";
import { type ErrorCode, RookeryError } from "../bundle/errors.js";
import { readConfiguration } from "../configuration/configuration.js";
import type { ConfigurationOptions } from "../configuration/options.js";
import type { ServerSettings } from "../configuration/storage-settings.js";
import { type HttpRequest, jsonBody, withClient } from "../http/client.js";
import { Outage } from "../http/outage.js";
import type { Reply } from "../http/reply.js";
import { errorOf } from "../http/status.js";
import { namedServerOf } from "./login.js";

const MAX_REPLY_BYTES = 64 * 1024 ** 2;
const ERROR_CODES: Partial<Record<number, ErrorCode>> = { 400: "INVALID_REQUEST", 404: "NOT_FOUND", 409: "CONFLICT" };

const ROW = z.record(z.string(), z.unknown());
const ERROR_BODY = z.object({ error: z.string() });

export type AdminRow = z.infer<typeof ROW>;

/** A path is given as its segments, below `/-/rookery/v1/admin/`. */
export class Administration {
  private constructor(private readonly server: ServerSettings) {}

  static open(options: ConfigurationOptions, env = process.env): Administration {
    const ROOKERY_TOKEN = env.ROOKERY_TOKEN?.trim() || env.ROOKERY_ADMIN_TOKEN;
    return new Administration(namedServerOf(readConfiguration(options, { ...env, ROOKERY_TOKEN }), "administer"));
  }

  /** `field` names the list of rows in the reply. */
  async list(path: readonly string[], field: string, filter: object = {}): Promise<AdminRow[]> {
    const rows = ROW.transform((answer) => answer[field]).pipe(z.array(ROW));
    return this.#request({ url: this.#urlOf(path, filter) }, rows);
  }

  async read(path: readonly string[], query: object = {}): Promise<AdminRow> {
    return this.#request({ url: this.#urlOf(path, query) }, ROW);
  }

  /** A `delete` has no body, so it sends the fields of `body` in its query. */
  async change(method: "post" | "put" | "delete", path: readonly string[], body: object = {}): Promise<AdminRow> {
    if (method === "delete") return this.#request({ method: "DELETE", url: this.#urlOf(path, body) }, ROW);
    const url = this.#urlOf(path);
    return this.#request({ method: method === "put" ? "PUT" : "POST", url, body: jsonBody(body) }, ROW);
  }

  #request<Answer>(request: HttpRequest, shape: z.ZodType<Answer>): Promise<Answer> {
    return withClient(this.server, (http) =>
      http.request({ ...request, registry: this.server }, (reply) => readAnswer(reply, shape)),
    );
  }

  #urlOf(path: readonly string[], query: object = {}): URL {
    // An empty segment, `.` or `..` would turn the path into that of another route.
    const lost = path.find((segment) => /^\.{0,2}$/.test(segment));
    if (lost !== undefined) throw new RookeryError("INVALID_REQUEST", `"${lost}" is not a name`);
    const url = new URL(`-/rookery/v1/admin/${path.map(encodeURIComponent).join("/")}`, this.server.url);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    return url;
  }
}

async function readAnswer<Answer>(reply: Reply, shape: z.ZodType<Answer>): Promise<Answer> {
  const code = ERROR_CODES[reply.status];
  if (reply.status >= 300 && code === undefined) throw await errorOf(reply);
  const body = await reply.bytes(MAX_REPLY_BYTES);
  if (code !== undefined && reply.header("rookery-api") !== undefined) {
    throw new RookeryError(code, parse(body, ERROR_BODY)?.error ?? `The server answered ${reply.status}`);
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
