// The way to the provider and back. Both are plain links: `form-action` would stop a form's redirect to another site.
import { RookeryError } from "../../../bundle/errors.js";
import { randomSecret } from "../../accounts/sessions.js";
import { statusOf } from "../../http/failures.js";
import { describeError } from "../../log.js";
import type { Flow } from "../../sign-on/provider.js";
import type { SignOn } from "../../sign-on/sign-on.js";
import { Notice } from "../components.js";
import { Dialog } from "../forms/dialog.js";
import type { PageReply, PageRequest, View } from "../page.js";
import { cookieOf } from "../session.js";
import { ownPage } from "./login.js";

const FLOW_MS = 15 * 60_000;
/** Browsers drop a cookie of more than 4,096 bytes. */
const MAX_NEXT_LENGTH = 2000;

/** The flow lives in a cookie, which ties it to this browser and to no process. */
export async function beginSignOn(request: PageRequest): Promise<PageReply> {
  const { query, links, response } = request;
  const signOn = signOnOf(request);
  const [secret, next] = [randomSecret(), ownPage(query.get("next"), links)];
  try {
    const redirect = await signOn.begin(flowOf(request, secret));
    const { name, options } = cookieOf(request, "sign-on");
    const kept = next === undefined || next.length > MAX_NEXT_LENGTH ? "" : Buffer.from(next).toString("base64url");
    response.cookie(name, `${secret}.${kept}`, { ...options, maxAge: FLOW_MS });
    return { redirect };
  } catch (error) {
    return failure(error, request, next);
  }
}

export async function finishSignOn(request: PageRequest): Promise<PageReply> {
  const { query, links, response, session } = request;
  const signOn = signOnOf(request);
  const { name, options } = cookieOf(request, "sign-on");
  const cookie = new RegExp(`(?:^|; *)${name}=([\\w-]{43})\\.([\\w-]*)(?:;|$)`);
  const [, secret, kept] = cookie.exec(request.request.headers.cookie ?? "") ?? [];
  const next = kept ? ownPage(Buffer.from(kept, "base64url").toString(), links) : undefined;
  try {
    if (secret === undefined) {
      throw new RookeryError("INVALID_REQUEST", "This sign-on took too long, or began in another browser");
    }
    await session.begin(await signOn.finish(flowOf(request, secret), query), "sign-on");
  } catch (error) {
    return failure(error, request, next);
  }
  response.clearCookie(name, options);
  return { redirect: next ?? links.home() };
}

function signOnOf({ services }: PageRequest): SignOn {
  if (services.signOn) return services.signOn;
  throw new RookeryError("NOT_FOUND", "This server has no single sign-on");
}

function flowOf({ links }: PageRequest, secret: string): Flow {
  return { secret, redirectUri: `${links.signOn()}/callback` };
}

/** Shown here and not thrown, since the dispatcher repeats a read that was refused, and a code works only once. */
function failure(error: unknown, { caller, links, services }: PageRequest, next: string | undefined): View {
  const status = statusOf(error);
  if (!(error instanceof RookeryError) || status === undefined) throw error;
  services.log.warn({ reason: error.cause ? describeError(error) : error.message }, "a sign-on failed");
  // Another tab may have signed on meanwhile.
  const title = caller.user === undefined ? "You are not logged in" : `You are still logged in as ${caller.user}`;
  const body = (
    <Dialog title={title} lead={`${error.message}.`}>
      {error.hint && <Notice tone="warning">{error.hint}</Notice>}
      <p>
        <a class="button" href={links.signOn(next)}>
          Try again
        </a>
      </p>
    </Dialog>
  );
  return { title, body, status };
}
