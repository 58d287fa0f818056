import { setTimeout as sleep } from "node:timers/promises";
import { actingWith } from "../accounts/audit/credential.js";
import type { Database } from "../catalog/schema.js";
import type { Log } from "../log.js";
import { Checks } from "./checks.js";
import { personOf } from "./claims.js";
import type { Identities } from "./identities.js";
import { type Flow, Provider } from "./provider.js";
import type { SignOnSettings } from "./settings.js";

const MAX_PAUSE_MS = 30_000;

interface SignOnParts {
  readonly database: Database;
  readonly identities: Identities;
  readonly log: Log;
}

export function startSignOn(settings: SignOnSettings, parts: SignOnParts): SignOn {
  return new SignOn(settings, parts);
}

/** Single sign-on by OpenID Connect. This module loads openid-client, so it is imported only when configured. */
export class SignOn {
  readonly #provider: Provider;
  readonly #closing = new AbortController();
  readonly #background: Promise<unknown>;

  /** Waits for nothing, so a provider that is down does not keep the server from starting. */
  constructor(
    private readonly settings: SignOnSettings,
    private readonly parts: SignOnParts,
  ) {
    this.#provider = new Provider(settings);
    this.#background = Promise.all([this.#probe(), this.#keepChecking()]);
  }

  /** Where to send the browser. */
  begin(flow: Flow): Promise<string> {
    return this.#provider.authorizationUrl(flow);
  }

  /** Takes the query that the browser came back with, and gives its user. */
  async finish(flow: Flow, answer: URLSearchParams): Promise<string> {
    const { identities, log } = this.parts;
    const grant = await this.#provider.redeem(flow, answer);
    const claims = (await grant.claims(grant.subject)) ?? {};
    const person = personOf(grant.subject, claims, this.settings);
    const { subject, unusableGroups } = person;
    const hasRefreshToken = grant.refreshToken !== undefined;
    log.info({ subject, claims: Object.keys(claims), hasRefreshToken }, "the provider vouched for a person");
    if (unusableGroups.length > 0) log.warn({ subject, unusableGroups }, "these name no group without --oidc-group");
    return actingWith({ via: "sign-on" }, () => identities.admit(person, grant.refreshToken));
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#provider.close();
    await this.#background;
  }

  /** So that the operator hears of a wrong issuer before the first user does. */
  async #probe(): Promise<void> {
    await this.#provider.discover().catch((err: unknown) => {
      if (!this.#closing.signal.aborted) this.parts.log.warn({ err }, "nobody can sign on until the provider answers");
    });
  }

  async #keepChecking(): Promise<void> {
    const { database, log } = this.parts;
    const { signal } = this.#closing;
    const checks = new Checks(this.settings, this.#provider, database, log);
    const pauseMs = Math.min(this.settings.checkIntervalMs / 2, MAX_PAUSE_MS);
    while (!signal.aborted) {
      await checks.run(signal).catch((err: unknown) => log.warn({ err }, "cannot check the users of single sign-on"));
      await sleep(pauseMs, undefined, { signal, ref: false }).catch(() => undefined);
    }
  }
}
