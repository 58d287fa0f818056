import { decodeJwt, errors, type JWTPayload, jwtVerify, type JWTVerifyGetKey } from "jose";
import { quote, RookeryError } from "../../bundle/errors.js";
import { IssuerKeys } from "./issuer-keys.js";
import type { JobIdentity } from "./matching.js";
import { issuerName } from "./terms.js";

const CLOCK_TOLERANCE_SECONDS = 30;
const MAX_SUBJECT_LENGTH = 512;

/** Checks that an identity token is from its issuer, and is valid now. */
export class IdentityChecker {
  readonly #keys = new IssuerKeys();

  /** No request goes to an issuer that is not among `trusted`. */
  async check(token: string, trusted: ReadonlySet<string>): Promise<JobIdentity> {
    const issuer = issuerOf(token);
    if (!trusted.has(issuer)) throw refusal(`issuer is wrong: no trust names ${quote(issuer)}`);
    const claims = await this.#verify(token, issuer);
    if ((claims.iat ?? 0) > Date.now() / 1000 + CLOCK_TOLERANCE_SECONDS) {
      throw refusal("time is wrong: it was issued in the future");
    }
    const subject = typeof claims.sub === "string" ? claims.sub : "";
    return { issuer, subject: subject.slice(0, MAX_SUBJECT_LENGTH).replace(/\p{Cc}/gu, "\ufffd"), claims };
  }

  close(): Promise<void> {
    return this.#keys.close();
  }

  async #verify(token: string, issuer: string): Promise<JWTPayload> {
    try {
      // A set of keys gives none for `none` or an HMAC, so only public-key algorithms can pass.
      const options = { requiredClaims: ["exp"], clockTolerance: CLOCK_TOLERANCE_SECONDS };
      const findKey: JWTVerifyGetKey = (header) => this.#keys.find(issuer, header);
      return (await jwtVerify(token, findKey, options)).payload;
    } catch (error) {
      if (error instanceof RookeryError) throw error;
      if (error instanceof errors.JWTExpired) throw refusal("time is wrong: it has expired");
      if (error instanceof errors.JWTClaimValidationFailed) {
        const isEarly = error.claim === "nbf" && error.reason === "check_failed";
        throw refusal(`time is wrong: ${isEarly ? "it is not valid yet" : `it has no valid ${error.claim}`}`);
      }
      throw refusal(`signature is wrong: it was not made with a key of ${issuer}`);
    }
  }
}

function issuerOf(token: string): string {
  try {
    const { iss } = decodeJwt(token);
    if (typeof iss === "string") return issuerName(iss);
  } catch {
    // It is refused below, as a token without an issuer is.
  }
  throw new RookeryError("UNAUTHORIZED", "The request has no identity token, which is a JWT that names its issuer");
}

function refusal(problem: string): RookeryError {
  return new RookeryError("UNAUTHORIZED", `The identity token's ${problem}`);
}
