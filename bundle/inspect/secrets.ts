import { posix } from "node:path";

const ENV_FILE = /^\.env(?:\..+)?$/;
const TEMPLATE = /[._-](?:example|sample|template|tmpl|tpl|dist|defaults?|schema)s?(?:\.|$)|\.(?:[cm]?[jt]s|md)$/;
const KEY_FILE = /^id_(?:rsa|dsa|ecdsa|ed25519)(?:_sk)?$|\.(?:key|p12|pfx|ppk|jks)$|(?:key|private)\.pem$/;
const PUBLIC_PEM = /-----BEGIN (?:[A-Z]+ )?(?:PUBLIC KEY|CERTIFICATE)/;
const PRIVATE_PEM = /-----BEGIN (?:[A-Z0-9]+ )?PRIVATE KEY(?: BLOCK)?-----/g;
/** Long enough for a block's header lines and the start of its body. */
const PEM_START_LENGTH = 512;
/** A line of base64 right after the opening line and any headers. In code and JSON, line ends are escaped and quoted. */
const PEM_BODY = /^(?:[\s"',+]|\\[rn]|[A-Z][\w-]+: [^\r\n\\]*(?=[\r\n\\]))*?([A-Za-z0-9][A-Za-z0-9+/]{59})/;
/** A credential in an `.npmrc`. A value such as `${NPM_TOKEN}` only names a variable, and does not match. */
const NPM_CREDENTIAL = /^[ \t]*(?:[^\s#;=]*:)?_(?:authToken|auth|password)[ \t]*=[ \t]*["']?(?!\$\{)[^\s"']/m;

/** Why a file seems to hold a secret, worded to follow its name in a message. It never quotes the secret. */
export function secretIn(path: string, text: string): string | undefined {
  const name = posix.basename(path).toLowerCase();
  if (ENV_FILE.test(name) && !TEMPLATE.test(name)) return "looks like a file of secret settings";
  if (name === ".npmrc" && NPM_CREDENTIAL.test(text)) return "holds a registry's token or password";
  if (holdsPrivateKey(text)) return "holds a private key";
  if (KEY_FILE.test(name) && !PUBLIC_PEM.test(text)) return "is named like a private key";
  return undefined;
}

export function holdsPrivateKey(text: string): boolean {
  for (const { index, 0: opening } of text.matchAll(PRIVATE_PEM)) {
    const start = index + opening.length;
    const body = PEM_BODY.exec(text.slice(start, start + PEM_START_LENGTH))?.[1];
    // A body of one repeated character, such as `XXXX`, is a placeholder.
    if (new Set(body).size > 1) return true;
  }
  return false;
}
