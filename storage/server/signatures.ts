// npm's registry signatures: ECDSA on P-256 with SHA-256, over `name@version:integrity`.
import { createPublicKey, verify } from "node:crypto";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import type { SigningKey } from "../../configuration/storage-settings.js";
import { Outage } from "../../http/outage.js";
import { parseJsonReply } from "../../http/reply.js";
import type { FetchedDocument } from "./packument-parts.js";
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

/** A long-lived program stops trusting a withdrawn key after at most this time. */
const KEYS_TTL_MS = 5 * 60_000;

/** Checks signatures against pinned keys, or else against those that the registry lists. */
export class SignatureChecker {
  #listed: Promise<SigningKey[]> | undefined;
  #staleAt = 0;
  /** The unknown key ids for which the list has already been fetched again. */
  readonly #refetchedFor = new Set<string>();

  constructor(
    private readonly client: RegistryClient,
    private readonly pinned: readonly SigningKey[] | undefined,
  ) {}

  /**
   * Throws `INTEGRITY` unless a trusted key signed the version before the key expired. It also throws if any signature
   * names a trusted key and does not match it.
   */
  async check(version: SignedVersion): Promise<void> {
    const failure = (reason: string): RookeryError =>
      new RookeryError("INTEGRITY", `${version.id} ${reason}`, {
        hint: "verifySignatures is set. Check that this registry signs its packages, and that any pinned keys are its own.",
      });
    const signatures = [version.signatures].flat().filter(isSignature);
    const [first] = signatures;
    if (!first) throw failure("has no registry signature");

    const keys = this.pinned?.length ? this.pinned : await this.#keysFor(signatures);
    const signers = signatures.flatMap((signature) => {
      const named = keys.filter(({ keyid }) => keyid === signature.keyid);
      const unnamed = keys.filter(({ keyid }) => keyid === undefined);
      const matching = [...named, ...unnamed].filter((key) => isSignedBy(key, signature, version));
      if (named.length > 0 && matching.length === 0) throw failure("has a wrong registry signature");
      // A Rookery server signs all that it serves, so its upstream's key need never vouch for a bundle.
      return matching.filter(({ upstream }) => !upstream);
    });
    const [signer] = signers;
    if (!signer) throw failure(`has no signature by a trusted key: it names the key ${quote(first.keyid)}`);

    // With no time of publication, only a key that is still valid will do.
    const signedAt = version.publishedAt === undefined ? Date.now() : Date.parse(version.publishedAt);
    if (signers.some(({ expires }) => !expires || signedAt < Date.parse(expires))) return;
    throw failure(`is signed by a key that expired at ${quote(signer.expires ?? "")}, and is not known to be older`);
  }

  async #keysFor(signatures: readonly RegistrySignature[]): Promise<SigningKey[]> {
    if (!this.#listed || Date.now() > this.#staleAt) {
      this.#refetchedFor.clear();
      this.#staleAt = Date.now() + KEYS_TTL_MS;
      return this.#fetch();
    }
    const keys = await this.#listed;
    const unknown = signatures.filter(({ keyid }) => !keys.some((key) => key.keyid === keyid));
    if (unknown.length === 0) return keys;
    // The registry may have added a key since the list was fetched.
    if (unknown.every(({ keyid }) => this.#refetchedFor.has(keyid))) return this.#listed;
    for (const { keyid } of unknown) this.#refetchedFor.add(keyid);
    return this.#fetch();
  }

  #fetch(): Promise<SigningKey[]> {
    const request = { subject: "The list of signing keys", path: "-/npm/v1/keys", accept: "application/json" };
    // A mirror that could choose the keys could sign anything.
    this.#listed = this.client.document({ ...request, primaryOnly: true, parse: readKeys }).then((keys) => keys ?? []);
    this.#listed.catch(() => (this.#staleAt = 0));
    return this.#listed;
  }
}

function readKeys({ bytes, url }: FetchedDocument): SigningKey[] {
  const reply = parseJsonReply(bytes(), url);
  if (!isJsonObject(reply) || !Array.isArray(reply.keys)) throw new Outage(url, "its reply lists no keys");
  return reply.keys.filter(isJsonObject).flatMap(({ keyid, key, expires = null, upstream }) => {
    const isKey = typeof keyid === "string" && typeof key === "string";
    if (!isKey || (expires !== null && typeof expires !== "string")) return [];
    return [{ keyid, key, expires, upstream: upstream === true }];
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
    // A malformed key verifies nothing.
    return false;
  }
}
