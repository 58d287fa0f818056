import { quote } from "../../bundle/errors.js";
import { isCoveredBy, licenseTermsOf } from "../../bundle/inspect/license-terms.js";
import { invalidRequest } from "../parse-request.js";
import type { ManifestInTarball } from "./contents.js";

/** Reads what an operator allows. A slip such as `Apache 2` is refused, since it would match no correct manifest. */
export function parseLicenses(written: readonly string[]): string[] {
  if (written.length === 0) throw invalidRequest("The rule licenses needs those to allow, such as MIT,ISC");
  return written.flatMap((text) => {
    const { license, kind } = licenseTermsOf({ license: text });
    if (kind === "unlicensed" || kind === "file") return license;
    if (kind !== "spdx") throw invalidRequest(`${quote(text)} is no SPDX licence, such as Apache-2.0, nor UNLICENSED`);
    if (license.includes(" AND ")) throw invalidRequest(`Allow each licence of ${quote(text)} by itself`);
    return license.split(" OR ");
  });
}

export function licenseFaults(manifests: readonly ManifestInTarball[], allowed: readonly string[]): string[] {
  return manifests.flatMap(({ folder, json }) => {
    const terms = licenseTermsOf(json);
    if (isCoveredBy(terms, allowed)) return [];
    const found = terms.kind === "missing" ? "names no licence" : `has the licence ${quote(terms.license)}`;
    return `${folder}package.json ${found} (allowed: ${allowed.join(", ")})`;
  });
}
