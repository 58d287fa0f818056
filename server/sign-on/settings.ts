/** A claim or a group, and a value that the provider may give. */
export type ClaimPair = readonly [name: string, value: string];

export interface SignOnSettings {
  readonly issuer: string;
  readonly clientId: string;
  readonly clientSecret: string | undefined;
  /** If undefined, they are chosen from what the provider offers. */
  readonly scopes: readonly string[] | undefined;
  readonly skipsConsent: boolean;
  readonly nameClaim: string | undefined;
  /** If undefined, the provider has no say in groups. */
  readonly groupsClaim: string | undefined;
  /** If undefined, each value of `groupsClaim` names a group. */
  readonly groupValues: readonly ClaimPair[] | undefined;
  /** Any one of these makes an administrator. If undefined, the provider has no say in roles. */
  readonly administrators: readonly ClaimPair[] | undefined;
  /** Any one of these lets a person in. If undefined, all whom the provider knows may come. */
  readonly admitted: readonly ClaimPair[] | undefined;
  readonly linkBy: "email" | "name" | undefined;
  /** Whether passwords are turned off. */
  readonly isOnly: boolean;
  readonly checkIntervalMs: number;
  /** How long logins outlive the provider's last word on their user. */
  readonly lifetimeMs: number;
}
