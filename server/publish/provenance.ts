// Takes provenance out of the two publish requests, and gives it back as npm's registry does.
import { z } from "zod";
import { quote } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { MAX_PROVENANCE_BYTES } from "../../bundle/archive/provenance.js";
import type { BundleDraft } from "../catalog/draft.js";
import { versionRow } from "../catalog/reading.js";
import type { Publication } from "../catalog/records.js";
import type { Database } from "../catalog/schema.js";
import { invalidRequest, parseRequest } from "../parse-request.js";

const Envelope = z.object({ _attachments: z.record(z.string(), z.object({ data: z.string() })).default({}) });
const UploadQuery = z.object({ provenance: z.coerce.number().int().min(1).max(MAX_PROVENANCE_BYTES).optional() });

/** The provenance in npm's request. Any other attachment beside the tarball is refused, since it would be lost. */
export function attachedProvenance(envelope: unknown): string | undefined {
  const all = Object.entries(parseRequest(Envelope, envelope)._attachments);
  const attached = all.filter(([file]) => !file.endsWith(".tgz"));
  const unknown = attached.find(([file]) => !file.endsWith(".sigstore"));
  if (unknown) throw invalidRequest(`The attachment ${quote(unknown[0])} is neither a tarball nor provenance`);
  if (attached.length > 1) throw invalidRequest("The request has provenance more than once");
  return attached[0]?.[1].data;
}

/** How many bytes of provenance come before the tarball, in the body of Rookery's own upload. */
export function provenanceBytesIn(query: unknown): number {
  return parseRequest(UploadQuery, query).provenance ?? 0;
}

/** A version that is published again stays as it is, which its publisher should know if other provenance came along. */
export async function provenanceNotice(
  { transaction, name }: BundleDraft,
  { version, provenance }: Publication,
): Promise<string | undefined> {
  if (!provenance) return undefined;
  const kept = await versionRow(transaction, name, version).select("provenance").executeTakeFirst();
  if (kept?.provenance === provenance.text) return undefined;
  return `${name}@${version} was published already, and never changes, so this provenance was not kept.`;
}

/** The reply of the attestations route, for a version that was published here. */
export async function ownAttestations(
  database: Database,
  name: string,
  version: string,
): Promise<JsonObject | undefined> {
  const row = await versionRow(database, name, version).select(["provenance", "provenance_type"]).executeTakeFirst();
  if (!row?.provenance) return undefined;
  return { attestations: [{ predicateType: row.provenance_type, bundle: JSON.parse(row.provenance) as unknown }] };
}
