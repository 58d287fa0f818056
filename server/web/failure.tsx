// The error page.
import type { VNode } from "preact";
import type { ErrorReply } from "../http/failures.js";
import type { Parent } from "./components.js";
import { useLinks } from "./context.js";
import type { View } from "./page.js";

const TITLES: Partial<Record<number, string>> = {
  400: "This request makes no sense here",
  401: "You need to log in",
  403: "This is not allowed",
  404: "Page not found",
  409: "This conflicts with what is there",
  413: "This is too large",
  429: "Too many requests",
  503: "The server is unavailable",
};

export function failureView(status: number, failure: ErrorReply): View {
  const title = TITLES[status] ?? "Something went wrong";
  return { status, title, body: <FailureBody status={status} title={title} {...failure} /> };
}

type FailureProps = Parent & Omit<ErrorReply, "code"> & { readonly status: number; readonly title: string };

export function FailureBody({ status, title, error, hint, children }: FailureProps): VNode {
  return (
    <div class="failure">
      <p class="eyebrow">Error {status}</p>
      <h1>{title}</h1>
      <p class="lead">{asSentence(error)}</p>
      {hint && <p class="muted">{hint}</p>}
      {children}
      <a class="button" href={useLinks().home()}>
        Go to the home page
      </a>
    </div>
  );
}

export function asSentence(message: string): string {
  return /[.?!]$/.test(message) ? message : `${message}.`;
}
