// Carries what a form has done over its redirect. The link holds a ticket, which is worthless without the cookie.
import { randomBytes } from "node:crypto";
import type { FormDone, PageRedirect, PageRequest } from "../page.js";
import { SealedNotes } from "./sealed-notes.js";

const TICKET = "done";

/** Each reply has its own ticket: on a double click, a browser may use up the first one and then drop that page. */
export async function withTicket(reply: PageRedirect, request: PageRequest): Promise<PageRedirect> {
  const { session, links } = request;
  if (!reply.done || !session.holder) return reply;
  const ticket = randomBytes(9).toString("hex");
  await notesOf(request).add(session.secretFor(ticket), reply.done, session.caller.user);
  const url = new URL(reply.redirect, links.base);
  url.searchParams.set(TICKET, ticket);
  return { ...reply, redirect: url.pathname + url.search + url.hash };
}

/** Uses up the request's ticket. */
export async function takeDone(request: PageRequest): Promise<FormDone | undefined> {
  const { session, query } = request;
  const ticket = query.get(TICKET);
  if (ticket === null || !session.holder || request.request.method !== "GET") return undefined;
  const [notes, secret] = [notesOf(request), session.secretFor(ticket)];
  const done = await notes.find(secret);
  if (done) await notes.remove(secret);
  return done;
}

function notesOf({ services }: PageRequest): SealedNotes<FormDone> {
  return new SealedNotes(services.database, "done");
}
