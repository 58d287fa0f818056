// What only time could give a server is written into its catalog.
import { join } from "node:path";
import { DatabaseSync } from "@photostructure/sqlite";

const DAY_MS = 24 * 60 * 60_000;
const DAYS_OF_DOWNLOADS = 60;
const DAYS_BETWEEN_VERSIONS = 23;

const daysAgo = (days) => new Date(Date.now() - days * DAY_MS);

export function addHistory(data) {
  const catalog = new DatabaseSync(join(data, "catalog.db"));
  try {
    catalog.exec("pragma busy_timeout = 10000");
    catalog.exec("begin immediate");
    for (const name of ["acme.lint", "express"]) addDownloads(catalog, name);
    spreadVersions(catalog, "acme.lint");
    catalog.exec("commit");
  } finally {
    catalog.close();
  }
}

/** They grow, and fall at weekends. */
function addDownloads(catalog, name) {
  const insert = catalog.prepare("insert into downloads (name, day, count) values (?, ?, ?)");
  for (let days = 0; days < DAYS_OF_DOWNLOADS; days++) {
    const date = daysAgo(days);
    const onWeekdays = 420 - days * 4 + ((days * 37) % 70);
    const count = date.getUTCDay() % 6 === 0 ? Math.round(onWeekdays / 5) : onWeekdays;
    insert.run(name, date.toISOString().split("T")[0], count);
  }
}

function spreadVersions(catalog, name) {
  const newestFirst = catalog.prepare("select version from versions where name = ? order by revision desc").all(name);
  const update = catalog.prepare("update versions set published_at = ? where name = ? and version = ?");
  for (const [index, { version }] of newestFirst.entries()) {
    update.run(daysAgo(index * DAYS_BETWEEN_VERSIONS).toISOString(), name, version);
  }
}
