import { randomBytes, scrypt, type ScryptOptions, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import { RookeryError } from "../../bundle/errors.js";
import { isHtpasswdHash, matchesHtpasswdHash } from "./htpasswd-hashes.js";

const SHORTEST = 8;
const LONGEST = 1024;
/** scrypt's N, which takes 32 MiB. Each hash names its own, so this can rise. */
const COST = 2 ** 15;
const BLOCK_SIZE = 8;
const KEY_BYTES = 32;

/** Stands in for a user who is unknown or has no password, so that the time taken does not tell. */
const DECOY = format(randomBytes(16), randomBytes(KEY_BYTES));

const runScrypt = promisify<string, Buffer, number, ScryptOptions, Buffer>(scrypt);
let lastDerivation: Promise<unknown> = Promise.resolve();

export async function hashPassword(password: string): Promise<string> {
  if (password.length < SHORTEST || password.length > LONGEST) {
    throw new RookeryError("INVALID_REQUEST", `A password must have ${SHORTEST} to ${LONGEST} characters`);
  }
  return hashInherited(password);
}

/** For a password that was chosen under another server's rules. */
export async function hashInherited(password: string): Promise<string> {
  const salt = randomBytes(16);
  return format(salt, await derive(password, salt, COST));
}

/** The hash to keep for a right password, which is a new one in place of an imported one. Undefined for a wrong one. */
export async function verifyPassword(password: string, hash: string | undefined): Promise<string | undefined> {
  if (hash === undefined || !isHtpasswdHash(hash)) return (await matchesScrypt(password, hash)) ? hash : undefined;
  // Also for a wrong password, or a quick refusal would tell that the user exists.
  const successor = await hashInherited(password);
  return password.length <= LONGEST && (await matchesHtpasswdHash(password, hash)) ? successor : undefined;
}

async function matchesScrypt(password: string, hash: string | undefined): Promise<boolean> {
  const [, cost, salt = "", key = ""] = (hash ?? DECOY).split(":");
  const derived = await derive(password, Buffer.from(salt, "base64"), Number(cost));
  return timingSafeEqual(derived, Buffer.from(key, "base64"));
}

function format(salt: Buffer, key: Buffer): string {
  return ["scrypt", COST, salt.toString("base64"), key.toString("base64")].join(":");
}

/**
 * One at a time: a burst of logins would otherwise fill Node's thread pool, which files and new connections to the
 * database need too. Keyboards differ in how they compose accents, hence the normal form.
 */
function derive(password: string, salt: Buffer, cost: number): Promise<Buffer> {
  const options = { cost, blockSize: BLOCK_SIZE, maxmem: 256 * cost * BLOCK_SIZE };
  const derived = lastDerivation.then(() => runScrypt(password.normalize("NFKC"), salt, KEY_BYTES, options));
  lastDerivation = derived.catch(() => undefined);
  return derived;
}
