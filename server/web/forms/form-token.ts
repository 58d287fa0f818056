import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { hashOf } from "../../accounts/tokens.js";

export const FORM_TOKEN = "form-token";

/** The lengths of a token's parts, in hex digits. */
const LENGTH = { id: 24, browserProof: 24, userProof: 16 };

/** For whom a form is drawn. `browserKey` is a secret of the cookie. */
interface FormOwner {
  readonly browserKey: string;
  readonly user: string | undefined;
}

/** An id that tells this form from any other, then proofs of the browser and of the user that it is drawn for. */
export function drawFormToken(
  { browserKey, user = "" }: FormOwner,
  id = randomBytes(LENGTH.id / 2).toString("hex"),
): string {
  const sign = (text: string): string => createHmac("sha256", browserKey).update(text).digest("hex");
  return id + sign(id).slice(0, LENGTH.browserProof) + sign(`${id} ${user}`).slice(0, LENGTH.userProof);
}

export function isForBrowser(token: string, owner: FormOwner): boolean {
  const expected = drawFormToken(owner, token.slice(0, LENGTH.id));
  return isSameSecret(token.slice(0, -LENGTH.userProof), expected.slice(0, -LENGTH.userProof));
}

export function isForUser(token: string, owner: FormOwner): boolean {
  return isSameSecret(token, drawFormToken(owner, token.slice(0, LENGTH.id)));
}

/** Earlier releases drew one token for all the forms of a session, and such a page may still be open. */
export function isForSession(token: string, secret: string): boolean {
  return isSameSecret(token, hashOf(`form ${secret}`));
}

function isSameSecret(one: string, other: string): boolean {
  return timingSafeEqual(Buffer.from(hashOf(one)), Buffer.from(hashOf(other)));
}
