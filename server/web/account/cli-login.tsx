// The page that `npm login` and `rookery login` send the user to.
import type { BrowserLogin } from "../../accounts/browser-logins.js";
import { Button, Card, Notice, PostForm, Time } from "../components.js";
import { Dialog } from "../forms/dialog.js";
import type { PageReply, PageRequest, View } from "../page.js";
import {
  checkPasswordForToken,
  CurrentPassword,
  type FormError,
  FormErrorNotice,
  formErrorOf,
  tokensNeedPassword,
} from "./forms.js";
import { Rights } from "./tokens.js";

export async function showCliLogin(request: PageRequest): Promise<PageReply> {
  const { params, caller, links, here, services } = request;
  const login = await services.accounts.browserLogins.open(params.id ?? "");
  if (!login) return ended();
  return caller.user === undefined ? { redirect: links.login(here) } : question(request, login);
}

export async function answerCliLogin(request: PageRequest): Promise<PageReply> {
  const { params, form, session, services } = request;
  const { accounts } = services;
  const login = await accounts.browserLogins.open(params.id ?? "");
  if (!login) return ended();
  if (form.get("answer") === "refuse") {
    const isRefused = await accounts.browserLogins.answer(login, undefined);
    return isRefused ? outcome("Login refused", "The terminal gets no token.") : ended();
  }
  try {
    await checkPasswordForToken(request, "Approving");
  } catch (error) {
    return question(request, login, formErrorOf(error, request));
  }
  const isApproved = await accounts.browserLogins.answer(login, session.holder?.sessionHash);
  return isApproved ? outcome("Login approved", "You can close this page and go back to your terminal.") : ended();
}

async function question(request: PageRequest, login: BrowserLogin, formError?: FormError): Promise<View> {
  const { caller, params, links, address } = request;
  const lead = (
    <>
      A program asks for a token that acts as <strong>{caller.user}</strong> on this server.
    </>
  );
  const body = (
    <Dialog title="Approve this login?" lead={lead}>
      <Card>
        <FormErrorNotice error={formError} />
        <dl class="terms">
          <dt>Calls itself</dt>
          <dd>
            <bdi>{login.client || "nothing"}</bdi>
          </dd>
          <dt>Asked from</dt>
          <dd>
            {login.address}
            {login.address !== address && <strong>, which is not this browser's address</strong>}
          </dd>
          <dt>Asked at</dt>
          <dd>
            <Time at={login.begun_at} exact />
          </dd>
          <dt>Will be able to</dt>
          <dd>
            <Rights {...caller} />
          </dd>
          <dt>Until</dt>
          <dd>{caller.expiresAt === undefined ? "You revoke the token" : <Time at={caller.expiresAt} exact />}</dd>
        </dl>
        <Notice tone="warning">
          Approve only if you have just run <code>npm login</code> or <code>rookery login</code> yourself. If somebody
          sent you this link, the token would be theirs.
        </Notice>
        <PostForm action={links.cliLogin(params.id ?? "")}>
          {(await tokensNeedPassword(request)) && <CurrentPassword />}
          <div class="choices">
            <Button kind="primary" name="answer" value="approve">
              Approve as {caller.user}
            </Button>
            <Button name="answer" value="refuse" formnovalidate>
              Refuse
            </Button>
          </div>
        </PostForm>
      </Card>
    </Dialog>
  );
  return { title: "Approve this login?", body, status: formError?.status };
}

function ended(): View {
  const text =
    "It was answered already, or waited too long. If your terminal does not ask for a password, log in there again.";
  return { ...outcome("This login has ended", text), status: 404 };
}

function outcome(title: string, text: string): View {
  return { title, body: <Dialog title={title} lead={text} /> };
}
