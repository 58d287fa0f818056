import { randomBytes, scrypt, type ScryptOptions, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import { RookeryError } from "../../bundle/errors.js";
import { isHtpasswdHash, matchesHtpasswdHash } from "./htpasswd-hashes.js";

const MIN_LENGTH = 8;
const MAX_LENGTH = 1024;
/** scrypt's N, which takes 32 MiB. Each hash records its own cost, so this value can be raised. */
const COST = 2 ** 15;
const BLOCK_SIZE = 8;
const KEY_BYTES = 32;

/** Checked when a user is unknown or has no password, so that timing does not reveal which users exist. */
const DUMMY_HASH = format(randomBytes(16), randomBytes(KEY_BYTES));

const runScrypt = promisify<string, Buffer, number, ScryptOptions, Buffer>(scrypt);
let lastDerivation: Promise<unknown> = Promise.resolve();

export async function hashPassword(password: string): Promise<string> {
  if (password.length < MIN_LENGTH || password.length > MAX_LENGTH) {
    throw new RookeryError("INVALID_REQUEST", `A password must have ${MIN_LENGTH} to ${MAX_LENGTH} characters`);
  }
  return hashImportedPassword(password);
}

/** Skips the check of length, for a password that was chosen under another server's rules. */
export async function hashImportedPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  return format(salt, await derive(password, salt, COST));
}

/**
 * Undefined if the password is wrong. Otherwise the hash to store: `hash`, or a scrypt hash to replace an imported one.
 */
export async function verifyPassword(password: string, hash: string | undefined): Promise<string | undefined> {
  if (hash === undefined || !isHtpasswdHash(hash)) return (await matchesScrypt(password, hash)) ? hash : undefined;
  // Computed for a wrong password too, or a quick refusal would reveal that the user exists.
  const replacement = await hashImportedPassword(password);
  return password.length <= MAX_LENGTH && (await matchesHtpasswdHash(password, hash)) ? replacement : undefined;
}

async function matchesScrypt(password: string, hash: string | undefined): Promise<boolean> {
  const [, cost, salt = "", key = ""] = (hash ?? DUMMY_HASH).split(":");
  const derived = await derive(password, Buffer.from(salt, "base64"), Number(cost));
  return timingSafeEqual(derived, Buffer.from(key, "base64"));
}

function format(salt: Buffer, key: Buffer): string {
  return ["scrypt", COST, salt.toString("base64"), key.toString("base64")].join(":");
}

/**
 * Runs one scrypt at a time: a burst of logins would otherwise fill Node's thread pool, which files and new database
 * connections need too. The password is normalized because keyboards compose accents differently.
 */
function derive(password: string, salt: Buffer, cost: number): Promise<Buffer> {
  const options = { cost, blockSize: BLOCK_SIZE, maxmem: 256 * cost * BLOCK_SIZE };
  const derived = lastDerivation.then(() => runScrypt(password.normalize("NFKC"), salt, KEY_BYTES, options));
  lastDerivation = derived.catch(() => undefined);
  return derived;
}
