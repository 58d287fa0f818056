// What a file's first bytes say about it.
import { encodingOf } from "../../../bundle/json.js";

/** Pages see no more of a file than this. */
export const HEAD_BYTES = 1024 * 1024;

const SNIFFED_BYTES = 8192;
/** One zero must not be enough to hide a script from its reviewers. */
const MAX_ODDITIES = { withZero: 0.05, withoutZero: 0.25 };
const SIGNATURES: readonly (readonly [type: string, start: RegExp])[] = [
  ["image/png", /^89504e470d0a1a0a/],
  ["image/jpeg", /^ffd8ff/],
  ["image/gif", /^474946383[79]61/],
  ["image/webp", /^52494646.{8}57454250/],
  ["image/avif", /^.{8}6674797061766966/],
];

/** The media type of a raster image. SVG is not one: it can hold scripts. */
export function imageTypeOf(head: Uint8Array): string | undefined {
  const start = Buffer.from(head.subarray(0, 12)).toString("hex");
  return SIGNATURES.find(([, signature]) => signature.test(start))?.[0];
}

/** UTF-16 needs its mark here, since many binary files start with a zero in their first two bytes. */
export function charsetOf(head: Uint8Array): string {
  return head[0] === 0 || head[1] === 0 ? "utf-8" : encodingOf(head);
}

/** Undefined for a binary file. */
export function textOf(head: Uint8Array): string | undefined {
  const decode = (bytes: Uint8Array): string => new TextDecoder(charsetOf(head)).decode(bytes);
  const start = decode(head.subarray(0, SNIFFED_BYTES));
  const hasZero = start.includes("\0");
  const isBinary = hasZero
    ? imageTypeOf(head) !== undefined || shareOfOddities(start) > MAX_ODDITIES.withZero
    : shareOfOddities(start) > MAX_ODDITIES.withoutZero;
  return isBinary ? undefined : decode(head);
}

/** Controls, and bytes that are no character. */
function shareOfOddities(text: string): number {
  return (text.match(/(?!\s)[\p{Cc}\ufffd]/gu)?.length ?? 0) / (text.length || 1);
}
