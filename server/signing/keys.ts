// Signs as npm's registry does: ECDSA on P-256 with SHA-256, over `name@version:integrity`.
import { createHash, createPrivateKey, generateKeyPairSync, type KeyObject, sign } from "node:crypto";
import { LRUCache } from "lru-cache";
import { AuditLog } from "../accounts/audit-log.js";
import { type ChangeFeed, recordChange } from "../catalog/changes.js";
import type { Signature } from "../catalog/records.js";
import type { Database } from "../catalog/schema.js";

/** One entry of `/-/npm/v1/keys`. */
export interface ListedKey {
  readonly keyid: string;
  readonly keytype: typeof SCHEME;
  readonly scheme: typeof SCHEME;
  /** SPKI, DER, in base64. */
  readonly key: string;
  /** When the key was retired. Its signatures stay valid for versions that were published before then. */
  readonly expires: string | null;
}

interface KeyRing {
  readonly keyid: string;
  readonly privateKey: KeyObject;
  readonly listed: readonly ListedKey[];
}

const SCHEME = "ecdsa-sha2-nistp256";
/** The names of one ordinary project have some 50,000 versions, which take two seconds to sign again. */
const SIGNATURE_CACHE_BYTES = 64 * 1024 * 1024;
/** Roughly the memory that a cached signature takes beyond its message. */
const SIGNATURE_BYTES = 256;

/** The server's signing keys. Signatures are made on demand and not stored, so a rotation rewrites no version. */
export class SigningKeys {
  readonly #signatures = new LRUCache<string, Signature>({
    maxSize: SIGNATURE_CACHE_BYTES,
    sizeCalculation: (_signature, message) => SIGNATURE_BYTES + message.length,
  });
  #loads = 0;

  private constructor(
    private readonly database: Database,
    private readonly changes: ChangeFeed,
    private ring: KeyRing,
  ) {
    changes.follow("keys", () => this.#reload());
  }

  /** Makes the first key if the catalog has none. */
  static async open(database: Database, changes: ChangeFeed): Promise<SigningKeys> {
    return new SigningKeys(database, changes, await openRing(database));
  }

  /** The id of the key that signs. */
  get current(): string {
    return this.ring.keyid;
  }

  sign(name: string, version: string, integrity: string): Signature {
    const message = `${name}@${version}:${integrity}`;
    let signature = this.#signatures.get(message);
    if (!signature) {
      const { keyid, privateKey } = this.ring;
      signature = { keyid, sig: sign("sha256", Buffer.from(message), privateKey).toString("base64") };
      this.#signatures.set(message, signature);
    }
    return signature;
  }

  /** The current key first, then the retired ones. */
  list(): readonly ListedKey[] {
    return this.ring.listed;
  }

  /** Retires the current key and signs with a new one, whose id it returns. */
  async rotate(actor: string): Promise<string> {
    try {
      return await this.database.transaction().execute(async (transaction) => {
        const retired = { private_key: null, expires_at: new Date().toISOString() };
        await transaction.updateTable("signing_keys").set(retired).where("expires_at", "is", null).execute();
        const { keyid } = await readOrStartRing(transaction);
        await new AuditLog(transaction).record({ user: actor, action: "key.rotate", subject: keyid });
        return keyid;
      });
    } finally {
      this.changes.expire();
    }
  }

  async #reload(): Promise<void> {
    const load = ++this.#loads;
    const ring = await openRing(this.database);
    // A load that timed out in the change feed may still finish, and must not overwrite a later load.
    if (load !== this.#loads) return;
    if (ring.keyid !== this.ring.keyid) this.#signatures.clear();
    this.ring = ring;
  }
}

/** Takes the write lock only if the catalog has no key yet. */
async function openRing(database: Database): Promise<KeyRing> {
  return (await readRing(database)) ?? database.transaction().execute(readOrStartRing);
}

async function readOrStartRing(transaction: Database): Promise<KeyRing> {
  const ring = await readRing(transaction);
  if (ring) return ring;
  await addKey(transaction);
  return readOrStartRing(transaction);
}

async function readRing(database: Database): Promise<KeyRing | undefined> {
  const rows = await database.selectFrom("signing_keys").selectAll().orderBy("created_at", "desc").execute();
  const current = rows.find((row) => row.expires_at === null);
  if (!current?.private_key) return undefined;
  return {
    keyid: current.keyid,
    privateKey: createPrivateKey({ key: Buffer.from(current.private_key, "base64"), format: "der", type: "pkcs8" }),
    listed: [current, ...rows.filter((row) => row !== current)].map(({ keyid, public_key, expires_at }) => ({
      keyid,
      keytype: SCHEME,
      scheme: SCHEME,
      key: public_key,
      expires: expires_at,
    })),
  };
}

async function addKey(database: Database): Promise<void> {
  const { publicKey, privateKey } = generateKeyPairSync("ec", {
    namedCurve: "P-256",
    publicKeyEncoding: { type: "spki", format: "der" },
    privateKeyEncoding: { type: "pkcs8", format: "der" },
  });
  await database
    .insertInto("signing_keys")
    .values({
      keyid: `SHA256:${createHash("sha256").update(publicKey).digest("base64").replace(/=+$/, "")}`,
      public_key: publicKey.toString("base64"),
      private_key: privateKey.toString("base64"),
      created_at: new Date().toISOString(),
      expires_at: null,
    })
    .execute();
  await recordChange(database, "keys");
}
