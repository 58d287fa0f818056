import type { VNode } from "preact";
import { CodeBlock, Notice } from "../components.js";
import { asSentence } from "../failure.js";
import type { PageRequest } from "../page.js";

/** How the form that led to this page has ended. */
export function FormNotice({ done, refusal }: Pick<PageRequest, "done" | "refusal">): VNode | null {
  if (refusal) {
    return (
      <div class="form-notice">
        <Notice tone="danger">
          {asSentence(refusal.message)} {refusal.hint}
        </Notice>
      </div>
    );
  }
  if (!done) return null;
  return (
    <div class="form-notice" role="status">
      <Notice tone="success">
        <p>{done.message}</p>
        {done.secret !== undefined && (
          <CodeBlock copies>
            <span class="secret">{done.secret}</span>
          </CodeBlock>
        )}
      </Notice>
    </div>
  );
}
