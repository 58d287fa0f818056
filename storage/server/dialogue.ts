// The requests in which a registry may ask the user for a one-time password.
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { displayUrl, httpUrl } from "../../http/address.js";
import type { HttpClient, HttpRequest, ReplyReader } from "../../http/client.js";
import type { Reply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { awaitToken, isToken, MAX_REPLY_BYTES } from "./approval.js";

export interface DialogueOptions {
  /** A one-time password, for a registry that asks for one. By default npm's `otp` setting. */
  readonly otp?: string | undefined;
  /** Called for a one-time password if the registry asks for one, and `otp` is missing or refused. */
  readonly askForOtp?: (() => Promise<string>) | undefined;
  /** Gets the http or https page on which the user can approve instead, if the registry offers one. */
  readonly openApproval?: ((url: string) => void | Promise<void>) | undefined;
}

type RegistryRequest = HttpRequest & { readonly registry: Registry };

const APPROVAL_MINUTES = 5;

/** One user's exchange with one registry. A one-time password is used until the registry refuses it. */
export class Dialogue {
  #otp: string | undefined;

  constructor(
    private readonly http: HttpClient,
    readonly options: DialogueOptions,
  ) {
    this.#otp = options.otp === undefined ? undefined : checkOtp(options.otp);
  }

  /** A request that needs no one-time password. */
  read<Result>(request: HttpRequest, read: ReplyReader<Result>): Promise<Result> {
    return this.http.request(request, read);
  }

  /** A request that changes something. As in npm, the user is asked at most once for it. */
  async write<Result>(request: RegistryRequest, read: ReplyReader<Result>): Promise<Result> {
    for (let hasAsked = false; ; hasAsked = true) {
      // Only a client that names the web flow is offered it.
      const headers = { ...request.headers, "npm-otp": this.#otp, "npm-auth-type": this.options.openApproval && "web" };
      const answer = await this.read({ ...request, headers }, async (reply) => {
        const challenge = await challengeIn(reply);
        return challenge ? { challenge } : { result: await read(reply) };
      });
      if (!answer.challenge) return answer.result;
      const otp = hasAsked ? undefined : await this.#ask(answer.challenge, request.registry);
      if (otp === undefined) throw this.#refusal(request.registry);
      this.#otp = checkOtp(otp);
    }
  }

  async #ask({ authUrl, doneUrl }: JsonObject, registry: Registry): Promise<string | undefined> {
    const { openApproval, askForOtp } = this.options;
    const [page, done] = [httpUrl(authUrl), httpUrl(doneUrl)];
    if (!page || !done || !openApproval) return askForOtp?.();
    await openApproval(page.href);
    const signal = AbortSignal.timeout(APPROVAL_MINUTES * 60_000);
    return awaitToken(this.http, { url: done, registry }, "the approval", signal).catch((error: unknown) => {
      if (!signal.aborted) throw error;
      const message = `${displayUrl(registry.url)} got no approval in ${APPROVAL_MINUTES} minutes`;
      throw new RookeryError("ACCESS_DENIED", message, { hint: "Try again, or give a one-time password with --otp." });
    });
  }

  #refusal({ url }: Registry): RookeryError {
    const problem = this.#otp === undefined ? "asks for a one-time password" : "refused the one-time password";
    return new RookeryError("ACCESS_DENIED", `${displayUrl(url)} ${problem}`, {
      hint: "Give a fresh one with --otp CODE or npm_config_otp, or run the command at a terminal.",
    });
  }
}

/** The fields of a reply that asks for a one-time password. Some registries say so only in the text of their 401. */
async function challengeIn(reply: Reply): Promise<JsonObject | undefined> {
  if (reply.status !== 401) return undefined;
  const text = await reply.bytes(MAX_REPLY_BYTES).then(String, () => "");
  const isNamed = /(?:^|,)\s*otp\s*(?:,|$)/i.test(reply.header("www-authenticate") ?? "");
  if (!isNamed && !/one-time pass/i.test(text)) return undefined;
  try {
    const fields: unknown = JSON.parse(text);
    return isJsonObject(fields) ? fields : {};
  } catch {
    return {};
  }
}

/** Authenticators show their codes in groups, so spaces do not count. */
function checkOtp(written: unknown): string {
  const otp = typeof written === "string" ? written.replaceAll(" ", "") : written;
  if (isToken(otp)) return otp;
  throw new RookeryError("INVALID_CONFIGURATION", "A one-time password must be a string of letters, digits or signs");
}
