export interface Registry {
  readonly url: URL;
  /** The whole header, `Bearer …` or `Basic …`. It goes only to addresses under `url`. */
  readonly authorization?: string | undefined;
  /** Set for an address that the user never chose. Nothing is published to that. */
  readonly readOnly?: boolean | undefined;
}

export interface HttpSettings {
  /** How long a server may stay silent, be it before its reply or in the middle. */
  readonly timeoutMs?: number | undefined;
  /** How often a request is repeated after an outage. */
  readonly retries?: number | undefined;
  readonly network?: NetworkSettings | undefined;
}

export interface NetworkSettings {
  readonly httpProxy?: string | undefined;
  readonly httpsProxy?: string | undefined;
  /** The hosts that are reached directly, as `no_proxy` lists them. */
  readonly noProxy?: string | undefined;
  /** Certificates in PEM, trusted in place of Node's own. */
  readonly ca?: readonly string[] | undefined;
  /** False where npm's `strict-ssl` is. */
  readonly strictSsl?: boolean | undefined;
}
