// The access that a publish asks for. Some clients send one although their user named none. That may decide for a new
// name, but must not open or close a bundle that exists.
import { quote } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import { invalidRequest } from "../parse-request.js";
import type { AccessLevel, PublishClaim } from "./claim.js";

/** Undefined unless the user surely chose one, with a flag, a setting or `publishConfig`. */
export function askedAccess({ name, access, defaults }: PublishClaim, manifest: Manifest): AccessLevel | undefined {
  const { publishConfig } = manifest.json;
  const configured = (isJsonObject(publishConfig) ? publishConfig.access : undefined) ?? undefined;
  const yarnDefault = name.startsWith("@") ? "restricted" : "public";
  const mayBeDefault =
    defaults === "yarn"
      ? access === yarnDefault && configured === undefined
      : access === "public" && defaults === "libnpmpublish";
  if (access !== undefined && !mayBeDefault) return access;
  if (configured === undefined || configured === "public" || configured === "restricted") return configured;
  // This is npm's other word for it.
  if (configured === "private") return "restricted";
  const written = typeof configured === "string" ? configured : JSON.stringify(configured);
  throw invalidRequest(`publishConfig.access must be public or restricted, not ${quote(written)}`);
}
