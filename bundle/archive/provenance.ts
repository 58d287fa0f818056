// Provenance, as npm sends it: a Sigstore bundle around an in-toto statement. Rookery checks what the statement is
// about. It checks no signature, certificate or transparency log, so the statement is the publisher's word.
import type { ArchiveSummary } from "./read.js";
import { quote, RookeryError } from "../errors.js";
import { type JsonObject, nestsDeeper, objectOrEmpty } from "../json.js";

export interface SigstoreProvenance {
  /** The Sigstore bundle, as JSON. */
  readonly text: string;
  readonly mediaType: string;
  readonly predicateType: string;
}

/** Where a statement says that its subject was built. Each part may be of any type and size. */
export type ClaimedBuild = Readonly<Record<"repository" | "commit" | "workflow", unknown>>;

export const MAX_PROVENANCE_BYTES = 1024 * 1024;
const MAX_DEPTH = 64;
const TYPE_NAME = /^[\x20-\x7e]{1,256}$/;

/** Throws unless `text` has one subject, which is this name and version with these bytes. */
export function checkProvenance(
  text: string,
  { manifest, integrity }: Pick<ArchiveSummary, "manifest" | "integrity">,
): SigstoreProvenance {
  function refuse(problem: string, hint?: string): never {
    throw new RookeryError("INVALID_BUNDLE", `The provenance given for ${manifest.id.toString()} ${problem}`, { hint });
  }
  if (Buffer.byteLength(text) > MAX_PROVENANCE_BYTES) refuse(`is larger than ${MAX_PROVENANCE_BYTES} bytes`);
  const { mediaType, dsseEnvelope } = objectIn(text);
  const { payload, signatures } = objectOrEmpty(dsseEnvelope);
  if (!isTypeName(mediaType) || typeof payload !== "string" || !Array.isArray(signatures) || signatures.length === 0) {
    refuse("is no Sigstore bundle, which is JSON with a mediaType and a signed dsseEnvelope");
  }
  const { subject: subjects, predicateType } = statementIn(payload);
  if (!isTypeName(predicateType) || !Array.isArray(subjects)) refuse("holds no in-toto statement");
  if (subjects.length !== 1) refuse(`has ${subjects.length} subjects, and must have one`);

  const { name, digest } = objectOrEmpty(subjects[0]);
  const packageUrl = `pkg:npm/${manifest.name.replace(/^@/, "%40")}@${manifest.version}`;
  if (name !== packageUrl) refuse(`is about ${typeof name === "string" ? quote(name) : "no name"}, not ${packageUrl}`);
  if (objectOrEmpty(digest).sha512 !== Buffer.from(integrity.slice("sha512-".length), "base64").toString("hex")) {
    refuse("is about other bytes than this tarball's", "Publish the very tarball that the provenance was made for.");
  }
  return { text, mediaType, predicateType };
}

/** Reads SLSA's predicate in version 1, as npm writes it on GitHub, or in version 0.2, as on GitLab. */
export function claimedBuildOf(text: string): ClaimedBuild {
  const { payload } = objectOrEmpty(objectIn(text).dsseEnvelope);
  const { buildDefinition, invocation } = objectOrEmpty(statementIn(payload).predicate);
  const { externalParameters, resolvedDependencies } = objectOrEmpty(buildDefinition);
  const { repository, path } = objectOrEmpty(objectOrEmpty(externalParameters).workflow);
  const [source] = [resolvedDependencies ?? objectOrEmpty(invocation).configSource].flat();
  const { uri, digest, entryPoint } = objectOrEmpty(source);
  const { gitCommit, sha1 } = objectOrEmpty(digest);
  return { repository: repository ?? uri, commit: gitCommit ?? sha1, workflow: path ?? entryPoint };
}

function statementIn(payload: unknown): JsonObject {
  return typeof payload === "string" ? objectIn(Buffer.from(payload, "base64").toString()) : {};
}

/** Empty for anything but a JSON object. */
function objectIn(text: string): JsonObject {
  try {
    const json: unknown = JSON.parse(text);
    return nestsDeeper(json, MAX_DEPTH) ? {} : objectOrEmpty(json);
  } catch {
    return {};
  }
}

function isTypeName(value: unknown): value is string {
  return typeof value === "string" && TYPE_NAME.test(value);
}
