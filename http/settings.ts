export interface Registry {
  readonly url: URL;
  /** The whole header, `Bearer …` or `Basic …`. It goes only to the origin of `url`. */
  readonly authorization?: string | undefined;
  /** Set for an address that the user never chose, such as npm's built-in registry. Nothing is published there. */
  readonly readOnly?: boolean | undefined;
  /** Set for an address that a manifest names, which anybody may have written. */
  readonly isForeign?: boolean | undefined;
}

export interface HttpSettings {
  /** How long a server may send nothing, or next to nothing, before its reply or in the middle of it. */
  readonly timeoutMs?: number | undefined;
  /** How often a request is retried after an outage. */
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
  /** npm's `strict-ssl`. If false, certificates are not checked. */
  readonly strictSsl?: boolean | undefined;
  /** For each origin. */
  readonly connections?: number | undefined;
  readonly localAddress?: string | undefined;
  /** npm's `fetch-timeout`. A server's own `timeoutMs` wins. */
  readonly timeoutMs?: number | undefined;
  /** npm's `fetch-retries`. A server's own `retries` wins. */
  readonly retries?: number | undefined;
  /** npm's `fetch-retry-*`, if any of them is set. */
  readonly backoff?: Backoff | undefined;
  /** npm's `replace-registry-host`. */
  readonly replaceRegistryHost?: string | undefined;
  /** npm's `prefer-offline`. */
  readonly preferOffline?: boolean | undefined;
  readonly loginFor?: ((url: URL) => AddressLogin | undefined) | undefined;
  /** Gives the same object for all addresses that share a certificate. */
  readonly certificateFor?: ((url: URL) => ClientCertificate | undefined) | undefined;
  /** Called before each pause that is long enough to notice. */
  readonly onWait?: ((origin: string, reason: string) => void) | undefined;
  /** Called, perhaps again and again, while a download is slow. */
  readonly onSlow?: ((origin: string, message: string) => void) | undefined;
  /** Gets the `npm-notice` of each reply that has one. */
  readonly onNotice?: ((text: string) => void) | undefined;
}

/** The pauses between the attempts of a request. */
export interface Backoff {
  readonly firstMs: number;
  readonly factor: number;
  readonly maxMs: number;
}

/** A login from npm's settings. */
export interface AddressLogin {
  /** The whole header. */
  readonly authorization: string;
  /** The `//host/path` that it is for. */
  readonly prefix: string;
}

/** Both in PEM. */
export interface ClientCertificate {
  readonly cert: string;
  readonly key: string;
}
