// Fills a catalog with no tarballs. One name is published version by version. For the others that would take many
// minutes, so their rows go in by the thousand, into the server's own schema and with the index that its code makes.
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { sql } from "kysely";
import { contentOf, nameOf } from "./text.js";

const [NAMES_PER_TRANSACTION, ROWS_PER_STATEMENT] = [5000, 1000];
const USER = "admin";

// No entry point exports these, so they are built from the sources.
const INTERNALS = new URL("../../node_modules/.cache/rookery-bench/internals.mjs", import.meta.url);
await build({
  stdin: {
    contents: `export { BundleDraft } from "./catalog/draft.js";
      export { entryOf } from "./catalog/search/indexing.js";
      export { postingsOf } from "./catalog/search/terms.js";
      export { openState } from "./state.js";`,
    resolveDir: fileURLToPath(new URL("../../server", import.meta.url)),
  },
  outfile: fileURLToPath(INTERNALS),
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node",
});
const { BundleDraft, entryOf, openState, postingsOf } = await import(INTERNALS);

/** One bundle in ten. */
export function isRestricted(number) {
  return number % 10 === 9;
}

/** Bundle 0 gets `versions` versions, and each of the others one. */
export async function fill(place, { names, versions }) {
  const state = await openState(place);
  const write = (work) => state.database.transaction().execute(work);
  try {
    await write((transaction) => publishVersions(transaction, versions));
    for (let first = 1; first < names; first += NAMES_PER_TRANSACTION) {
      const length = Math.min(NAMES_PER_TRANSACTION, names - first);
      const bundles = Array.from({ length }, (_, index) => rowsOf(first + index));
      await write((transaction) => insert(transaction, bundles));
    }
    // A PostgreSQL that grew at a natural pace would have done this by itself.
    if (place.database) await write((transaction) => sql`analyze`.execute(transaction));
  } finally {
    await state.close();
  }
}

async function publishVersions(transaction, count) {
  for (let patch = 0; patch < count; patch++) {
    const draft = await BundleDraft.open(transaction, nameOf(0));
    if (!draft.before) await draft.create(USER);
    await draft.publish(publicationOf(0, `1.0.${patch}`), ["latest"]);
    await draft.finish();
  }
}

async function insert(transaction, bundles) {
  for (const table of Object.keys(bundles[0])) {
    const rows = bundles.flatMap((bundle) => bundle[table]);
    // In the order of the index, each of its pages is written once.
    if (table === "search_terms") rows.sort((a, b) => (a.term < b.term ? -1 : Number(a.term > b.term)));
    for (let start = 0; start < rows.length; start += ROWS_PER_STATEMENT) {
      await transaction
        .insertInto(table)
        .values(rows.slice(start, start + ROWS_PER_STATEMENT))
        .execute();
    }
  }
}

/** What a first publish leaves, by table. */
function rowsOf(number) {
  const [name, version, now] = [nameOf(number), "1.0.0", new Date().toISOString()];
  const { packedBytes, unpackedBytes, publisher, ...content } = publicationOf(number, version);
  const entry = entryOf(
    { name, restricted: isRestricted(number), owners: [{ name: USER }], grants: new Map() },
    { ...content, published_at: now },
  );
  const sizes = { packed_bytes: packedBytes, unpacked_bytes: unpackedBytes };
  return {
    bundles: { name, revision: 1, access: entry.access, latest: version, created_at: now, modified_at: now },
    owners: { name, user_name: USER },
    versions: { name, revision: 1, ...content, ...sizes, published_by: publisher, published_at: now },
    tags: { name, tag: "latest", version },
    audit_log: {
      number,
      made_at: now,
      user_name: USER,
      action: "publish",
      subject: `${name}@${version}`,
      subject_name: name,
    },
    search_entries: entry,
    search_terms: postingsOf(entry),
  };
}

function publicationOf(number, version) {
  const { manifest, readme } = contentOf(number, version);
  const id = `${manifest.name}@${version}`;
  return {
    version,
    manifest: JSON.stringify(manifest),
    readme,
    integrity: `sha512-${createHash("sha512").update(id).digest("base64")}`,
    shasum: createHash("sha1").update(id).digest("hex"),
    packedBytes: 500,
    unpackedBytes: 1000,
    files: 2,
    publisher: USER,
  };
}
