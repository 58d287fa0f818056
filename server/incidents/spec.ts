import { quote } from "../../bundle/errors.js";
import { invalidRequest } from "../parse-request.js";
import { VersionPattern } from "../upstream/block-list.js";

const MAX_SPEC_LENGTH = 500;

/** The SPEC of an administrator's request. */
export function readSpec(written: string): VersionPattern {
  const text = written.trim();
  if (text.length > MAX_SPEC_LENGTH) throw invalidRequest(`A spec may have at most ${MAX_SPEC_LENGTH} characters`);
  // As `NAME@$VERSION` gives with the variable unset. It would mean every version.
  if (/.@$/.test(text)) throw invalidRequest(`${quote(text)} has nothing after its @`);
  return new VersionPattern(text);
}
