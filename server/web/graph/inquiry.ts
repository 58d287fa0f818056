// What the query of a page's address asks of a graph.
import { pageNumberOf } from "../components.js";
import { formatPart, type Part, parsePart } from "./picture.js";

/** Room for the longest name with a range. */
export const MAX_INQUIRY_LENGTH = 512;

export type Inquiry =
  | { readonly part: Part }
  /** Empty text finds all. */
  | { readonly find: string; readonly page?: number }
  | { readonly why: string; readonly page?: number };

export function inquiryOf(query: URLSearchParams): Inquiry {
  const [why, find] = ["why", "find"].map((name) => query.get(name)?.trim().slice(0, MAX_INQUIRY_LENGTH));
  if (why) return { why, page: pageNumberOf(query) };
  if (find !== undefined) return { find, page: pageNumberOf(query) };
  return { part: parsePart(query.get("part")) };
}

/** The query that `inquiryOf` reads, with its `?`. */
export function formatInquiry(inquiry: Inquiry): string {
  if ("part" in inquiry) return `?part=${formatPart(inquiry.part)}`;
  const { page = 1, ...text } = inquiry;
  return `?${new URLSearchParams({ ...text, ...(page > 1 && { page: String(page) }) }).toString()}`;
}
