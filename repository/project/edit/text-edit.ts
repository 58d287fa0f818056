import { isUtf8 } from "node:buffer";
import { encodingOf } from "../../../bundle/json.js";

/** `spell` gives a string in the form in which it can be put into `text`. */
export type TextEdit = (text: string, spell: (added: string) => string) => string;

/** Edits a file as text. Its encoding, its byte-order mark and every byte that `edit` leaves alone stay as they are. */
export function editText(bytes: Buffer, edit: TextEdit): Buffer {
  const encoding = encodingOf(bytes);
  // A file in a legacy code page is edited as raw bytes, so that it is not damaged.
  const narrow = isUtf8(bytes) ? "utf8" : "latin1";
  const unit = encoding === "utf-8" ? narrow : "utf16le";
  const ordered = (each: Buffer): Buffer => (encoding === "utf-16be" ? Buffer.from(each).swap16() : each);
  const text = ordered(bytes).toString(unit);
  const mark = /^(?:\uFEFF|\xEF\xBB\xBF)/.exec(text)?.[0] ?? "";
  const spell = (added: string): string => (unit === "latin1" ? Buffer.from(added).toString(unit) : added);
  return ordered(Buffer.from(mark + edit(text.slice(mark.length), spell), unit));
}

export function splice(text: string, start: number, end: number, inserted: string): string {
  return text.slice(0, start) + inserted + text.slice(end);
}

export function lineEndOf(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}
