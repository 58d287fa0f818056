// Fills a catalog through the server's own code, but with many publishes to a transaction, and with no tarballs.
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { contentOf, nameOf } from "./text.js";

const PUBLISHES_PER_TRANSACTION = 2500;
const USER = "admin";

// No entry point exports these, so they are built from the sources.
const INTERNALS = new URL("../../node_modules/.cache/rookery-bench/internals.mjs", import.meta.url);
await build({
  stdin: {
    contents: `export { AuditLog } from "./accounts/audit-log.js";
      export { BundleDraft } from "./catalog/draft.js";
      export { openState } from "./state.js";`,
    resolveDir: fileURLToPath(new URL("../../server", import.meta.url)),
  },
  outfile: fileURLToPath(INTERNALS),
  bundle: true,
  packages: "external",
  format: "esm",
  platform: "node",
});
const { AuditLog, BundleDraft, openState } = await import(INTERNALS);

/** One bundle in ten. */
export function isRestricted(number) {
  return number % 10 === 9;
}

/** Bundle 0 gets `versions` versions, and each of the others one. */
export async function fill(place, { names, versions }) {
  const publishes = [
    ...Array.from({ length: versions }, (_, patch) => [0, `1.0.${patch}`]),
    ...Array.from({ length: names - 1 }, (_, index) => [index + 1, "1.0.0"]),
  ];
  const state = await openState(place);
  try {
    while (publishes.length > 0) {
      const batch = publishes.splice(0, PUBLISHES_PER_TRANSACTION);
      await state.database.transaction().execute(async (transaction) => {
        for (const [number, version] of batch) await publish(transaction, number, version);
      });
    }
  } finally {
    await state.close();
  }
}

async function publish(transaction, number, version) {
  const { manifest, readme } = contentOf(number, version);
  const id = `${nameOf(number)}@${version}`;
  const draft = await BundleDraft.open(transaction, manifest.name);
  if (!draft.before) await draft.create(USER);
  if (isRestricted(number)) await draft.setAccess("restricted");
  const content = {
    version,
    manifest: JSON.stringify(manifest),
    integrity: `sha512-${createHash("sha512").update(id).digest("base64")}`,
    shasum: createHash("sha1").update(id).digest("hex"),
    packedBytes: 500,
    unpackedBytes: 1000,
    files: 2,
  };
  await draft.publish({ ...content, readme, publisher: USER }, ["latest"]);
  await new AuditLog(transaction).record({ user: USER, action: "publish", subject: id });
  await draft.finish();
}
