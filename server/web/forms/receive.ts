// What every `post` goes through, so that its handler need not know of forgeries, repeats or refusals.
import { RookeryError } from "../../../bundle/errors.js";
import { actingWith } from "../../accounts/audit/credential.js";
import { TooManyLogins } from "../../accounts/throttle.js";
import { checkAccess, isWrite } from "../../http/access-check.js";
import { readForm } from "../../http/body.js";
import { statusOf } from "../../http/failures.js";
import type { Page, PageReply, PageRequest, View } from "../page.js";
import { withTicket } from "./done.js";
import { Sending } from "./sending.js";

const MAX_FORM_BYTES = 16 * 1024;

export async function receiveForm(page: Page, pageRequest: PageRequest): Promise<PageReply> {
  // A form for readers may be large, so access is checked before it is read. Any other is read first, since the first
  // sending of a repeated form may have ended the session.
  const isQuery = page.access === "read";
  if (isQuery) checkAccess(pageRequest.caller, page, pageRequest.services.settings.private);
  const request = { ...pageRequest, form: await readForm(pageRequest, page.maxFormBytes ?? MAX_FORM_BYTES) };
  const sending = isQuery ? undefined : Sending.of(request);
  const reply = await (sending ? handleOnce(page, request, sending) : guard(page, request, page.handle));
  return "redirect" in reply ? withTicket(reply, request) : reply;
}

async function handleOnce(page: Page, request: PageRequest, sending: Sending): Promise<PageReply> {
  const earlier = await sending.claim();
  if (earlier === "unfinished") return guard(page, request, refuseUnfinished);
  if (earlier !== "first") return earlier.reply;
  let reply: PageReply | undefined;
  try {
    return (reply = await guard(page, { ...request, attemptId: sending.id }, page.handle));
  } finally {
    await sending.settle(reply);
  }
}

function refuseUnfinished(): never {
  const hint = "See whether it has worked before you send it again.";
  throw new RookeryError("CONFLICT", "This form was sent before, and the server has not finished it", { hint });
}

/** Runs `handle` if the visitor has access and the form is their own. */
async function guard(page: Page, request: PageRequest, handle: Page["handle"]): Promise<PageReply> {
  const { caller, form, session, services } = request;
  checkAccess(caller, page, services.settings.private);
  session.checkOrigin();
  try {
    session.checkFormToken(form, { actsAsUser: page.access !== "open" && page.access !== "read" });
    return await actingWith(isWrite(page) ? caller.credential : undefined, () => handle(request));
  } catch (error) {
    return showRefused(error, page, request);
  }
}

/** The form's page, with the error and what was typed. Rethrows an error that the visitor cannot mend there. */
async function showRefused(error: unknown, { showForm }: Page, request: PageRequest): Promise<View> {
  const status = statusOf(error);
  if (!showForm || !(error instanceof RookeryError) || status === undefined || status >= 500) throw error;
  if (error instanceof TooManyLogins) request.response.setHeader("Retry-After", error.retryAfterSeconds);
  const shownFor = { ...request, refusal: error };
  try {
    const reply = await showForm(shownFor);
    if ("body" in reply) return { ...reply, status, shownFor };
  } catch (failure) {
    if (statusOf(failure) === undefined) throw failure;
  }
  // The form's page is gone, with what it was about.
  throw error;
}
