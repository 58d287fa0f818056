export interface Registry {
  readonly url: URL;
  /** The whole header, `Bearer …` or `Basic …`. It goes only to addresses under `url`. */
  readonly authorization?: string | undefined;
  /** Set for an address that the user never chose, such as npm's built-in registry. Nothing is published there. */
  readonly readOnly?: boolean | undefined;
}

export interface HttpSettings {
  /** How long a server may send nothing, before its reply or in the middle of it. */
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
}
