// Who published a version, and with what provenance. It keeps what this server saw apart from what an upstream reports.
import { isJsonObject, objectOrEmpty } from "../../../bundle/json.js";
import { shortText } from "../size-limits.js";
import type { FoundVersion } from "./find.js";

export interface VersionOrigin {
  /** Empty if unknown. */
  readonly publisher: string;
  /** The CI job, or for an upstream's version the CI service, that published as a trusted publisher. Empty if none. */
  readonly job: string;
  /** Whether provenance is attached. This server never checks its signature. */
  readonly hasProvenance: boolean;
  /** Whether all of this is only the upstream's word. */
  readonly isReported: boolean;
}

const MAX_PUBLISHER_LENGTH = 100;
const MAX_JOB_LENGTH = 300;

export function originOf({ bundle, record, manifest }: FoundVersion): VersionOrigin {
  const hasProvenance = isJsonObject(record.attestations?.provenance);
  const isReported = bundle.origin === "upstream";
  const { name, trustedPublisher } = objectOrEmpty(manifest._npmUser);
  const { subject, id } = objectOrEmpty(trustedPublisher);
  return {
    publisher: shortText(isReported ? name : record.publishedBy, MAX_PUBLISHER_LENGTH),
    job: shortText(isReported ? (subject ?? id) : record.trustedPublisher?.subject, MAX_JOB_LENGTH),
    hasProvenance,
    isReported,
  };
}
