import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { hashOf } from "../../accounts/tokens.js";

export const FORM_TOKEN = "form-token";

/** The lengths of a token's parts, in hex digits. */
const [ID, BROWSER_PROOF, USER_PROOF] = [24, 24, 16];

/** For whom a form is drawn. `browserKey` is a secret of the cookie. */
interface FormReader {
  readonly browserKey: string;
  readonly user: string | undefined;
}

/** An id that tells this form from any other, then proofs of the browser and of the user that it is drawn for. */
export function drawFormToken({ browserKey, user = "" }: FormReader, id = randomBytes(ID / 2).toString("hex")): string {
  const sign = (text: string): string => createHmac("sha256", browserKey).update(text).digest("hex");
  return id + sign(id).slice(0, BROWSER_PROOF) + sign(`${id} ${user}`).slice(0, USER_PROOF);
}

export function isForBrowser(token: string, reader: FormReader): boolean {
  const expected = drawFormToken(reader, token.slice(0, ID));
  return isSameSecret(token.slice(0, -USER_PROOF), expected.slice(0, -USER_PROOF));
}

export function isForUser(token: string, reader: FormReader): boolean {
  return isSameSecret(token, drawFormToken(reader, token.slice(0, ID)));
}

/** Earlier releases drew one token for all the forms of a session, and such a page may still be open. */
export function isForSession(token: string, secret: string): boolean {
  return isSameSecret(token, hashOf(`form ${secret}`));
}

function isSameSecret(one: string, other: string): boolean {
  return timingSafeEqual(Buffer.from(hashOf(one)), Buffer.from(hashOf(other)));
}
