// Reads pax and GNU extended headers: entries whose content amends the header that follows them.
import { isAscii, isUtf8 } from "node:buffer";
import { Pax } from "tar/pax";
import { RookeryError } from "../errors.js";

export const BLOCK_BYTES = 512;

export const EXTENSION_TYPES = new Set([
  "ExtendedHeader",
  "OldExtendedHeader",
  "GlobalExtendedHeader",
  "NextFileHasLongPath",
  "OldGnuLongPath",
  "NextFileHasLongLinkpath",
]);

/** A record is `LENGTH KEY=VALUE`, but node-tar is lax about what stands before the key. */
const DECIDING_RECORD = /^[\s+\x80-\xff]*\d+(?:.|[\x80-\xff]+)?(?:path|linkpath|size)=/s;
const PLAIN_RECORD = /^[1-9]\d* (?:(?:link)?path=[^\0]*|size=(?:0|[1-9]\d{0,14}))$/;

/** The fields that decide which file an entry is, and where it ends. */
export interface TarExtension {
  readonly path?: string;
  readonly linkpath?: string;
  readonly size?: number;
  /** Whether npm may fail to read the path, and take the name in the entry's own header. */
  readonly isFragile?: boolean;
}

/** `earlier`, with what one more extended header says of the next entry. */
export function extend(
  earlier: TarExtension | undefined,
  { type, content }: { type: string; content: Buffer },
  origin: string,
): TarExtension | undefined {
  const invalid = (fault: string): RookeryError =>
    new RookeryError("INVALID_BUNDLE", `${origin} has an extended header ${fault}, which npm may read otherwise`);
  // Past the first block, node-tar decodes whatever has arrived, and so garbles a character that is cut in two.
  const mayBeGarbled = (start: number, end: number): boolean =>
    !isAscii(content.subarray(Math.max(start, BLOCK_BYTES), end));

  if (content.length === 0) return earlier;
  if (!type.endsWith("ExtendedHeader")) {
    const name = content.toString().replace(/\0.*/, "");
    if (type === "NextFileHasLongLinkpath") return { ...earlier, linkpath: name };
    return { ...earlier, path: name, isFragile: mayBeGarbled(0, content.length) };
  }

  let [start, paths, isFragile] = [0, earlier?.path === undefined ? 0 : 1, false];
  for (const line of content.toString("latin1").split("\n")) {
    const end = start + line.length;
    if (DECIDING_RECORD.test(line)) {
      const isExact = parseInt(line, 10) === line.length + 1 && isUtf8(content.subarray(start, end));
      if (!PLAIN_RECORD.test(line) || (!isExact && mayBeGarbled(start, end)))
        throw invalid("with a malformed path or size");
      if (/^\d+ path=/.test(line)) [paths, isFragile] = [paths + 1, isFragile || mayBeGarbled(start, end)];
    }
    start = end + 1;
  }
  if (isFragile && paths > 1) throw invalid("with a second path");

  const { path, linkpath, size } = Pax.parse(content.toString());
  if (type === "GlobalExtendedHeader") {
    if (linkpath === undefined && size === undefined) return earlier;
    throw invalid("that gives all entries one size or link target");
  }
  return {
    ...earlier,
    ...(path !== undefined && { path, isFragile }),
    ...(linkpath !== undefined && { linkpath }),
    ...(size !== undefined && { size }),
  };
}
