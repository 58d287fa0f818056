import type { ComponentChildren } from "preact";
import { messageOf } from "../../../bundle/errors.js";
import { statusOf } from "../../http/failures.js";
import { Notice } from "../components.js";
import { asSentence } from "../failure.js";

/** The part of a page that answers its query. A slip in the query gives a notice in its place, and keeps the form. */
export async function answerOf(
  draw: () => Promise<ComponentChildren> | ComponentChildren,
): Promise<{ answer: ComponentChildren; status?: number }> {
  try {
    return { answer: await draw() };
  } catch (error) {
    const status = statusOf(error);
    if (status === undefined || status >= 500) throw error;
    return { answer: <Notice tone="danger">{asSentence(messageOf(error))}</Notice>, status };
  }
}
