// What the query of a page's address asks of a graph.
import { formatPart, type Part } from "./picture/picture.js";

/** Room for the longest name with a range. */
export const MAX_INQUIRY_LENGTH = 512;

export type Inquiry =
  | { readonly part: Part }
  /** Empty text finds all. */
  | { readonly find: string; readonly page?: number }
  | { readonly why: string; readonly page?: number };

/** As a query, with its `?`. */
export function formatInquiry(inquiry: Inquiry): string {
  if ("part" in inquiry) return `?part=${formatPart(inquiry.part)}`;
  const { page = 1, ...text } = inquiry;
  return `?${new URLSearchParams({ ...text, ...(page > 1 && { page: String(page) }) }).toString()}`;
}
