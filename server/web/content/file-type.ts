// Tells text, images and other binary files apart by their first bytes.
import { encodingOf } from "../../../bundle/json.js";

/** The size of a file's head, which is as much of a file as the main thread holds. */
export const HEAD_BYTES = 1024 * 1024;

export const SNIFFED_BYTES = 8192;
/** The share of non-text characters that makes a file binary. One NUL alone must not hide a script from reviewers. */
const MAX_NON_TEXT_SHARE = { withZero: 0.05, withoutZero: 0.25 };
const SCRIPT_NAME = /\.(?:[cm]?js|jsx|[cm]ts|(?:ba|z)?sh|py|gypi?|cmd|bat|ps1)$/i;
const SHELL_SCRIPT_NAME = /\.(?:ba|z)?sh$/i;
const SIGNATURES: readonly (readonly [type: string, start: RegExp])[] = [
  ["image/png", /^89504e470d0a1a0a/],
  ["image/jpeg", /^ffd8ff/],
  ["image/gif", /^474946383[79]61/],
  ["image/webp", /^52494646.{8}57454250/],
  ["image/avif", /^.{8}6674797061766966/],
];

/** The media type of a raster image. SVG is left out, since it can hold scripts. */
export function imageTypeOf(head: Uint8Array): string | undefined {
  const start = Buffer.from(head.subarray(0, 12)).toString("hex");
  return SIGNATURES.find(([, signature]) => signature.test(start))?.[0];
}

/** UTF-16 needs a byte-order mark here, since many binary files have a zero in their first two bytes. */
export function charsetOf(head: Uint8Array): string {
  return head[0] === 0 || head[1] === 0 ? "utf-8" : encodingOf(head);
}

/**
 * Undefined for a binary file. A script always counts as text, or padding could hide it from a reviewer. A shell script
 * is read as UTF-8, since a shell obeys no byte-order mark.
 */
export function charsetOfFile(path: string, head: Buffer): string | undefined {
  if (SHELL_SCRIPT_NAME.test(path) || head.toString("latin1", 0, 2) === "#!") return "utf-8";
  return SCRIPT_NAME.test(path) || isText(head) ? charsetOf(head) : undefined;
}

function isText(head: Uint8Array): boolean {
  const start = decode(head.subarray(0, SNIFFED_BYTES));
  return start.includes("\0")
    ? imageTypeOf(head) === undefined && nonTextShare(start) <= MAX_NON_TEXT_SHARE.withZero
    : nonTextShare(start) <= MAX_NON_TEXT_SHARE.withoutZero;
}

/** Undefined for a binary file. */
export function textOf(head: Uint8Array): string | undefined {
  return isText(head) ? decode(head) : undefined;
}

function decode(bytes: Uint8Array): string {
  return new TextDecoder(charsetOf(bytes)).decode(bytes);
}

/** The share of control characters and undecodable bytes. */
function nonTextShare(text: string): number {
  return (text.match(/(?!\s)[\p{Cc}\ufffd]/gu)?.length ?? 0) / (text.length || 1);
}
