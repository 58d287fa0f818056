// npm's bulk route for advisories, for a registry of `startRegistry`.
import { gunzipSync } from "node:zlib";
import satisfies from "semver/functions/satisfies.js";
import { BULK_AUDIT_PATH } from "../../storage/advisories/bulk-route.js";
import type { Received, Route } from "./registry.js";

export const BULK_ROUTE = `/${BULK_AUDIT_PATH}`;

/** By a bundle's name: its vulnerable ranges, each alone or with further fields, such as `severity` (by default high). */
export type AdvisoryList = Record<string, readonly (string | ({ range: string } & Record<string, unknown>))[]>;

/**
 * Makes the registry answer audits. Like npm's, it tells only of the advisories that concern a version that it is asked
 * about. They are numbered from 1, and the URL of number 1 ends in `GHSA-test-0000-0001`. Gives the list of questions.
 */
export function serveAdvisories(
  registry: { routes: Record<string, Route>; requests: readonly Received[] },
  list: AdvisoryList,
): Record<string, string[]>[] {
  const all = Object.entries(list)
    .flatMap(([name, entries]) =>
      entries.map((each) => [name, typeof each === "string" ? { range: each } : each] as const),
    )
    .map(([name, { range, ...fields }], at) => {
      const url = `https://advisories.example/GHSA-test-0000-${String(at + 1).padStart(4, "0")}`;
      const advisory = { id: at + 1, url, title: `A flaw in ${name}`, severity: "high", vulnerable_versions: range };
      return { name, range, advisory: { ...advisory, cwe: [], cvss: { score: 0, vectorString: null }, ...fields } };
    });
  const questions: Record<string, string[]>[] = [];
  registry.routes[BULK_ROUTE] = (response) => {
    // A route is called as soon as its request is recorded.
    const { headers, body } = registry.requests.at(-1)!;
    const asked = JSON.parse(String(headers["content-encoding"] === "gzip" ? gunzipSync(body) : body));
    questions.push(asked);
    const reply: Record<string, object[]> = {};
    for (const { name, range, advisory } of all) {
      const versions: string[] = Object.hasOwn(asked, name) ? asked[name] : [];
      if (versions.some((version) => satisfies(version, range, { includePrerelease: true })))
        (reply[name] ??= []).push(advisory);
    }
    response.setHeader("content-type", "application/json").end(JSON.stringify(reply));
  };
  return questions;
}
