// Reads what a manifest says of its licence, in today's form and in those that npm has retired.
import parseExpression, { type Info } from "spdx-expression-parse";
import type { JsonObject } from "../json.js";
import { licensesNamedIn } from "./license.js";

/** The parser's time is quadratic, and no real expression comes near this. */
const MAX_EXPRESSION_LENGTH = 1000;

export interface LicenseTerms {
  /** An SPDX expression in one spelling, or else the manifest's words. */
  readonly license: string;
  readonly kind: "spdx" | "file" | "unlicensed" | "other" | "missing";
  /** Whether `license` is one identifier of SPDX's list. */
  readonly isIdentifier: boolean;
}

/** Nothing is guessed: `BSD` and `Apache 2` stay as they are written. An old list of licences offers a choice. */
export function licenseTermsOf(json: JsonObject): LicenseTerms {
  const names = [...new Set(licensesNamedIn(json))];
  const expression = parsed(names.map((name) => (names.length > 1 ? `(${name})` : name)).join(" OR "));
  if (expression) {
    const license = formatExpression(expression);
    return { license, kind: "spdx", isIdentifier: !/[ +]|LicenseRef-/.test(license) };
  }
  const license = names.join(" OR ");
  if (license === "") return { license: "UNKNOWN", kind: "missing", isIdentifier: false };
  if (/^UNLICEN[CS]ED$/i.test(license)) return { license: "UNLICENSED", kind: "unlicensed", isIdentifier: false };
  return { license, kind: /^SEE LICEN[CS]E IN /i.test(license) ? "file" : "other", isIdentifier: false };
}

/** Whether a user can comply by keeping to `allowed`, which are licences as `licenseTermsOf` spells them. */
export function isCoveredBy({ license, kind }: LicenseTerms, allowed: readonly string[]): boolean {
  const covers = (part: Info): boolean => {
    // An exception and a `+` only add to what the plain licence permits.
    if ("license" in part) return allowed.includes(part.license) || allowed.includes(formatExpression(part));
    return part.conjunction === "or"
      ? covers(part.left) || covers(part.right)
      : covers(part.left) && covers(part.right);
  };
  const expression = kind === "spdx" ? parsed(license) : undefined;
  return expression ? covers(expression) : allowed.includes(license);
}

function parsed(text: string): Info | undefined {
  try {
    return text.length > MAX_EXPRESSION_LENGTH ? undefined : parseExpression(text);
  } catch {
    return undefined;
  }
}

/** With operators in capitals, and brackets only where AND and OR meet. */
function formatExpression(expression: Info, outer?: string): string {
  if ("license" in expression) {
    const { license, plus, exception } = expression;
    return `${license}${plus ? "+" : ""}${exception === undefined ? "" : ` WITH ${exception}`}`;
  }
  const { left, conjunction, right } = expression;
  const text = [left, right].map((side) => formatExpression(side, conjunction)).join(` ${conjunction.toUpperCase()} `);
  return outer === undefined || outer === conjunction ? text : `(${text})`;
}
