// The conversation with the OpenID provider.
import * as oidc from "openid-client";
import { messageOf, quote, RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { PromiseCache } from "../../concurrency/promise-cache.js";
import { hashOf } from "../accounts/tokens.js";
import type { SignOnSettings } from "./settings.js";

const TIMEOUT_SECONDS = 10;
const DISCOVERY_LIFETIME_MS = 10 * 60_000;

/** One visit to the provider. All that guards it derives from `secret`, so any process can finish it. */
export interface Flow {
  readonly secret: string;
  readonly redirectUri: string;
}

export interface Grant {
  readonly refreshToken: string | undefined;
  /** Asks who it is about. Undefined if the provider has no way to say. */
  claims(subject: string): Promise<JsonObject | undefined>;
}

/** Any failure but the provider's refusal of a person is `SERVER_UNAVAILABLE`, whose cause is for the log. */
export class Provider {
  readonly #discovered = new PromiseCache<oidc.Configuration>({
    maxBytes: 4096,
    bytesOf: () => 0,
    lifetimeMs: DISCOVERY_LIFETIME_MS,
  });
  readonly #closing = new AbortController();

  constructor(private readonly settings: SignOnSettings) {}

  discover(): Promise<oidc.Configuration> {
    return this.#discovered.get("", () => this.#readConfiguration().catch(failed));
  }

  async authorizationUrl(flow: Flow): Promise<string> {
    const configuration = await this.discover();
    const scopes = this.settings.scopes ?? this.#defaultScopes(configuration.serverMetadata());
    const { expectedState, expectedNonce, pkceCodeVerifier } = guardsOf(flow);
    return oidc.buildAuthorizationUrl(configuration, {
      redirect_uri: flow.redirectUri,
      scope: scopes.join(" "),
      state: expectedState,
      nonce: expectedNonce,
      code_challenge: await oidc.calculatePKCECodeChallenge(pkceCodeVerifier),
      code_challenge_method: "S256",
      // The standard has a provider ignore offline_access without this.
      ...(scopes.includes("offline_access") && !this.settings.skipsConsent && { prompt: "consent" }),
    }).href;
  }

  /** `answer` is the query that the browser came back with. */
  async redeem(flow: Flow, answer: URLSearchParams): Promise<Grant & { readonly subject: string }> {
    const guards = guardsOf(flow);
    if (answer.get("state") !== guards.expectedState) {
      throw new RookeryError("INVALID_REQUEST", "This sign-on is not the last one that this browser began");
    }
    const configuration = await this.discover();
    const url = new URL(`${flow.redirectUri}?${answer.toString()}`);
    const tokens = await oidc.authorizationCodeGrant(configuration, url, guards).catch((error: unknown) => {
      if (!(error instanceof oidc.AuthorizationResponseError || isRefusedGrant(error))) return failed(error);
      throw new RookeryError("FORBIDDEN", `The provider refused the sign-on: ${reasonOf(error)}`);
    });
    const subject = tokens.claims()?.sub || failed(new Error("Its ID token has no subject"));
    return { ...grantOf(configuration, tokens), subject };
  }

  /** Undefined if the provider no longer honours the token. */
  async refresh(refreshToken: string): Promise<Grant | undefined> {
    const configuration = await this.discover();
    try {
      return grantOf(configuration, await oidc.refreshTokenGrant(configuration, refreshToken));
    } catch (error) {
      return isRefusedGrant(error) ? undefined : failed(error);
    }
  }

  /** Only discovery is cut short. The reply to a refresh may hold the only token that still works. */
  close(): void {
    this.#closing.abort();
  }

  async #readConfiguration(): Promise<oidc.Configuration> {
    const { issuer, clientId, clientSecret } = this.settings;
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- the settings allow HTTP on loopback alone
    const transport = issuer.startsWith("http:") ? [oidc.allowInsecureRequests] : [];
    const configuration = await oidc.discovery(new URL(issuer), clientId, undefined, authenticationBy(clientSecret), {
      timeout: TIMEOUT_SECONDS,
      execute: [...transport, oidc.enableNonRepudiationChecks],
      [oidc.customFetch]: (url, { headers, redirect, signal }) =>
        fetch(url, { headers, redirect, signal: AbortSignal.any([this.#closing.signal, ...(signal ? [signal] : [])]) }),
    });
    configuration[oidc.customFetch] = (url, options) => fetch(url, options as RequestInit);
    return configuration;
  }

  /** Some providers refuse a scope that they do not know. */
  #defaultScopes({ scopes_supported: offered = ["profile", "email"] }: oidc.ServerMetadata): string[] {
    const { groupsClaim, administrators = [], admitted = [] } = this.settings;
    const readsGroups = groupsClaim !== undefined || administrators.length + admitted.length > 0;
    const wanted = ["profile", "email", "offline_access", ...(readsGroups ? ["groups"] : [])];
    return ["openid", ...wanted.filter((scope) => offered.includes(scope))];
  }
}

function guardsOf({ secret }: Flow): { expectedState: string; expectedNonce: string; pkceCodeVerifier: string } {
  return {
    expectedState: hashOf(`state ${secret}`),
    expectedNonce: hashOf(`nonce ${secret}`),
    pkceCodeVerifier: hashOf(`verifier ${secret}`),
  };
}

/** Basic is the standard's default. */
function authenticationBy(secret: string | undefined): oidc.ClientAuth {
  if (secret === undefined) return oidc.None();
  return (server, ...request) => {
    const takesBasic = server.token_endpoint_auth_methods_supported?.includes("client_secret_basic") ?? true;
    (takesBasic ? oidc.ClientSecretBasic : oidc.ClientSecretPost)(secret)(server, ...request);
  };
}

/** Providers differ in which claims they put in the ID token, and which they give at the UserInfo endpoint. */
function grantOf(
  configuration: oidc.Configuration,
  tokens: oidc.TokenEndpointResponse & oidc.TokenEndpointResponseHelpers,
): Grant {
  return {
    refreshToken: tokens.refresh_token,
    async claims(subject) {
      const signed = tokens.claims();
      if (signed && signed.sub !== subject) failed(new Error("Its ID token is about another subject"));
      if (configuration.serverMetadata().userinfo_endpoint === undefined) return signed;
      return { ...signed, ...(await oidc.fetchUserInfo(configuration, tokens.access_token, subject).catch(failed)) };
    },
  };
}

function isRefusedGrant(error: unknown): boolean {
  return error instanceof oidc.ResponseBodyError && error.error === "invalid_grant";
}

/** The library's own errors are not passed on, since they hold whole replies, with their tokens. */
function failed(error: unknown): never {
  throw new RookeryError("SERVER_UNAVAILABLE", "The provider of single sign-on gave no usable answer", {
    hint: "Try again later. The server's log says why.",
    cause: new Error(reasonOf(error)),
  });
}

function reasonOf(error: unknown): string {
  if (error instanceof oidc.ResponseBodyError || error instanceof oidc.AuthorizationResponseError) {
    return quote([error.error, error.error_description].filter(Boolean).join(": "));
  }
  if (error instanceof oidc.WWWAuthenticateChallengeError) {
    return `it refused this server's credentials (${error.cause[0]?.parameters.error ?? error.status})`;
  }
  const [message, cause] = [messageOf(error), error instanceof Error ? error.cause : undefined];
  if (cause instanceof Error) return `${message}: ${cause.message}`;
  if (cause instanceof Response) return `${message}: ${cause.status} from ${cause.url}`;
  const issuer = isJsonObject(cause) && isJsonObject(cause.body) ? cause.body.issuer : undefined;
  return typeof issuer === "string" ? `${message}: it calls itself ${quote(issuer)}` : message;
}
