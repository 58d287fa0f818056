import { RookeryError } from "../../bundle/errors.js";

const ESCAPE = /\\(?:u[\da-f]{4}|[/nr])/gi;
const UNFINISHED_ESCAPE = /\\(?:u[\da-f]{0,3})?$/i;
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

/**
 * Decodes the content of a JSON string of base64, a piece at a time. Unlike Node's decoder, it refuses invalid
 * characters.
 */
export class Base64StringDecoder {
  /** The start of an escape sequence that the previous piece ended in. */
  #escape = "";
  /** The digits left over from the previous piece. It takes four to decode whole bytes. */
  #digits = "";
  #padded = false;

  write(piece: string): Buffer {
    const digits = this.#digits + this.#unescape(piece);
    if (!BASE64.test(digits) || (this.#padded && digits !== "")) throw notBase64();
    const whole = digits.length - (digits.length % 4);
    this.#digits = digits.slice(whole);
    this.#padded ||= digits[whole - 1] === "=";
    return Buffer.from(digits.slice(0, whole), "base64");
  }

  end(): Buffer {
    if (this.#escape !== "" || this.#digits.length === 1) throw notBase64();
    return Buffer.from(this.#digits, "base64");
  }

  /** Some JSON writers escape `/` or `+`, and some base64 writers break lines. */
  #unescape(piece: string): string {
    const text = this.#escape + piece;
    if (!text.includes("\\")) return text;
    this.#escape = UNFINISHED_ESCAPE.exec(text)?.[0] ?? "";
    return text
      .slice(0, text.length - this.#escape.length)
      .replace(ESCAPE, (escape) => (escape[1] === "u" ? String.fromCharCode(parseInt(escape.slice(2), 16)) : escape))
      .replaceAll("\\/", "/")
      .replace(/\\[nr]|[\n\r]/g, "");
  }
}

function notBase64(): RookeryError {
  return new RookeryError("INVALID_REQUEST", "The data of the attached tarball is not base64");
}
