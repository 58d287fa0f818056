// The hashes of an htpasswd file, which an imported user keeps until their first login. They are checked with the
// libraries that Verdaccio uses, so every password that Verdaccio accepted is accepted here.
import { createHash, timingSafeEqual } from "node:crypto";
import { createRequire } from "node:module";
import type aprMd5 from "apache-md5";

interface Scheme {
  readonly shape: RegExp;
  /** Hashes a password with the salt and cost of the existing hash `like`. */
  hash(password: string, like: string): Promise<string> | string;
}

const SCHEMES: readonly Scheme[] = [
  {
    // Each step of the cost doubles the time, and 17 is the most that Apache's htpasswd writes.
    shape: /^\$2[aby]\$(?:0[4-9]|1[0-7])\$[./A-Za-z\d]{53}$/,
    hash: async (password, like) => (await import("bcryptjs")).hash(password, like.slice(0, -31)),
  },
  {
    shape: /^\$(?:apr)?1\$[^$\0]{0,16}\$[./A-Za-z\d]{22}$/,
    // The types of apache-md5 declare a default export that the package does not have.
    hash: (password, like) => (createRequire(import.meta.url)("apache-md5") as typeof aprMd5.default)(password, like),
  },
  {
    shape: /^\{SHA\}[+/A-Za-z\d]{27}=$/,
    hash: (password) => `{SHA}${createHash("sha1").update(password).digest("base64")}`,
  },
  {
    // Verdaccio draws the salt from base64's alphabet, which has a `+`.
    shape: /^[+./A-Za-z\d]{2}[./A-Za-z\d]{11}$/,
    hash: async (password, like) => (await import("unix-crypt-td-js")).default(password, like),
  },
];

export function isHtpasswdHash(hash: string): boolean {
  return SCHEMES.some(({ shape }) => shape.test(hash));
}

export async function matchesHtpasswdHash(password: string, hash: string): Promise<boolean> {
  const scheme = SCHEMES.find(({ shape }) => shape.test(hash));
  if (!scheme) return false;
  const [given, stored] = [Buffer.from(await scheme.hash(password, hash)), Buffer.from(hash)];
  return given.length === stored.length && timingSafeEqual(given, stored);
}
