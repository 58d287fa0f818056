import { RookeryError } from "../../../bundle/errors.js";
import { TooManyLogins } from "../../accounts/throttle.js";
import { statusOf } from "../../http/failures.js";
import type { Page, PageReply, PageRequest } from "../page.js";

/** The form's page again, with the error and what was typed. Rethrows an error that the visitor cannot mend there. */
export async function showRefused(error: unknown, page: Page, request: PageRequest): Promise<PageReply> {
  const status = statusOf(error);
  if (!page.showForm || !(error instanceof RookeryError) || status === undefined || status >= 500) throw error;
  if (error instanceof TooManyLogins) request.response.setHeader("Retry-After", error.retryAfterSeconds);
  const shownFor = { ...request, refusal: error };
  const reply = await page.showForm(shownFor);
  return "body" in reply ? { ...reply, status: reply.status ?? status, shownFor } : reply;
}
