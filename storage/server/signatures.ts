// npm's registry signatures: ECDSA on P-256 with SHA-256, over `name@version:integrity`.
import { createPublicKey, verify } from "node:crypto";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import type { SigningKey } from "../../configuration/storage-settings.js";
import { Outage } from "../../http/outage.js";
import { parseJsonReply } from "../../http/reply.js";
import type { RegistryClient } from "./registry-client.js";

/** What a registry's metadata says of one version. */
export interface SignedVersion {
  /** `name@version`. */
  readonly id: string;
  /** As the registry spells it. */
  readonly integrity: string;
  /** `dist.signatures`, unchecked. */
  readonly signatures: unknown;
  readonly publishedAt: string | undefined;
}

interface RegistrySignature {
  readonly keyid: string;
  readonly sig: string;
}

/** A long-lived program stops trusting a withdrawn key at most this late. */
const KEYS_FRESH_FOR_MS = 5 * 60_000;

/** Checks signatures against pinned keys, or else against those that the registry lists. */
export class SignatureChecker {
  #listed: Promise<SigningKey[]> | undefined;
  #staleAt = 0;
  /** The unknown keys for which the list was fetched again. */
  readonly #sought = new Set<string>();

  constructor(
    private readonly client: RegistryClient,
    private readonly pinned: readonly SigningKey[] | undefined,
  ) {}

  /** Throws `INTEGRITY` unless a trusted key signed the claim before it expired, and none is named by a wrong signature. */
  async check(claim: SignedVersion): Promise<void> {
    const refusal = (reason: string): RookeryError =>
      new RookeryError("INTEGRITY", `${claim.id} ${reason}`, {
        hint: "verifySignatures is set. Check that this registry signs its packages, and that any pinned keys are its own.",
      });
    const signatures = [claim.signatures].flat().filter(isSignature);
    const [first] = signatures;
    if (!first) throw refusal("has no registry signature");

    const keys = this.pinned?.length ? this.pinned : await this.#keysFor(signatures);
    const signers = signatures.flatMap((signature) => {
      const named = keys.filter(({ keyid }) => keyid === signature.keyid);
      const unnamed = keys.filter(({ keyid }) => keyid === undefined);
      const matching = [...named, ...unnamed].filter((key) => isSignedBy(key, signature, claim));
      if (named.length > 0 && matching.length === 0) throw refusal("has a wrong registry signature");
      return matching;
    });
    const [signer] = signers;
    if (!signer) throw refusal(`has no signature by a trusted key: it names the key ${quote(first.keyid)}`);

    // With no time of publication, only a key that is still valid will do.
    const signedAt = claim.publishedAt === undefined ? Date.now() : Date.parse(claim.publishedAt);
    if (signers.some(({ expires }) => !expires || signedAt < Date.parse(expires))) return;
    throw refusal(`is signed by a key that expired at ${quote(signer.expires ?? "")}, and is not known to be older`);
  }

  async #keysFor(signatures: readonly RegistrySignature[]): Promise<SigningKey[]> {
    if (!this.#listed || Date.now() > this.#staleAt) {
      this.#sought.clear();
      this.#staleAt = Date.now() + KEYS_FRESH_FOR_MS;
      return this.#fetch();
    }
    const keys = await this.#listed;
    const unknown = signatures.filter(({ keyid }) => !keys.some((key) => key.keyid === keyid));
    if (unknown.length === 0) return keys;
    // The registry may have taken up a new key since it was asked.
    if (unknown.every(({ keyid }) => this.#sought.has(keyid))) return this.#listed;
    for (const { keyid } of unknown) this.#sought.add(keyid);
    return this.#fetch();
  }

  #fetch(): Promise<SigningKey[]> {
    const request = { subject: "The list of signing keys", path: "-/npm/v1/keys", accept: "application/json" };
    // A mirror that could name the keys could sign anything.
    this.#listed = this.client.document({ ...request, primaryOnly: true, parse: readKeys }).then((keys) => keys ?? []);
    this.#listed.catch(() => (this.#staleAt = 0));
    return this.#listed;
  }
}

function readKeys(body: Buffer, url: URL): SigningKey[] {
  const reply = parseJsonReply(body, url);
  if (!isJsonObject(reply) || !Array.isArray(reply.keys)) throw new Outage(url, "its reply lists no keys");
  return reply.keys.filter(isJsonObject).flatMap(({ keyid, key, expires = null }) => {
    const isKey = typeof keyid === "string" && typeof key === "string";
    return isKey && (expires === null || typeof expires === "string") ? [{ keyid, key, expires }] : [];
  });
}

function isSignature(value: unknown): value is RegistrySignature {
  return isJsonObject(value) && typeof value.keyid === "string" && typeof value.sig === "string";
}

function isSignedBy({ key }: SigningKey, { sig }: RegistrySignature, { id, integrity }: SignedVersion): boolean {
  try {
    const publicKey = createPublicKey({ key: Buffer.from(key, "base64"), format: "der", type: "spki" });
    if (publicKey.asymmetricKeyDetails?.namedCurve !== "prime256v1") return false;
    return verify("sha256", Buffer.from(`${id}:${integrity}`), publicKey, Buffer.from(sig, "base64"));
  } catch {
    // What is no key has signed nothing.
    return false;
  }
}
