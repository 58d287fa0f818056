// The page that `npm login` and `rookery login` send the user to.
import type { BrowserLogin } from "../../accounts/browser-logins.js";
import { confirmPassword } from "../../accounts/own-password.js";
import { Button, Card, Notice, PageHeading, Time } from "../components/index.js";
import type { Page, PageReply, PageRequest, View } from "../page.js";
import { CurrentPassword, type FormError, PostForm, refusalOf, Refused, tokensNeedPassword } from "./forms.js";
import { Rights } from "./tokens.js";

export const cliLoginPages: Page[] = [
  // Open, since a visit must keep the login from lapsing while its user looks for their password.
  { name: "page-cli-login", method: "get", path: "/login/cli/:id", gate: "open", handle: show },
  { name: "page-cli-login-answer", method: "post", path: "/login/cli/:id", gate: "user", handle: answer },
];

async function show(visit: PageRequest): Promise<PageReply> {
  const { params, caller, links, here, services } = visit;
  const login = await services.accounts.browserLogins.open(params.id ?? "");
  if (!login) return ended();
  return caller.user === undefined ? { redirect: links.login(here) } : question(visit, login);
}

async function answer(visit: PageRequest): Promise<PageReply> {
  const { params, form, session, services } = visit;
  const { accounts } = services;
  const login = await accounts.browserLogins.open(params.id ?? "");
  if (!login) return ended();
  if (form.get("answer") === "refuse") {
    const isRefused = await accounts.browserLogins.answer(login, undefined);
    return isRefused ? outcome("Login refused", "The terminal gets no token.") : ended();
  }
  try {
    if (await tokensNeedPassword(visit))
      await confirmPassword(accounts, visit, form.get("password") ?? "", "Approving");
  } catch (error) {
    return question(visit, login, refusalOf(error, visit));
  }
  const isApproved = await accounts.browserLogins.answer(login, session.holder?.sessionHash);
  return isApproved ? outcome("Login approved", "You can close this page and go back to your terminal.") : ended();
}

async function question(visit: PageRequest, login: BrowserLogin, refusal?: FormError): Promise<View> {
  const { caller, params, links, address } = visit;
  const body = (
    <div class="dialog">
      <PageHeading title="Approve this login?">
        A program asks for a token that acts as <strong>{caller.user}</strong> on this server.
      </PageHeading>
      <Card>
        <Refused refusal={refusal} />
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
          {(await tokensNeedPassword(visit)) && <CurrentPassword />}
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
    </div>
  );
  return { title: "Approve this login?", body, status: refusal?.status ?? 200 };
}

function ended(): View {
  const text =
    "It was answered already, or waited too long. If your terminal does not ask for a password, log in there again.";
  return { ...outcome("This login has ended", text), status: 404 };
}

function outcome(title: string, text: string): View {
  const body = (
    <div class="dialog">
      <PageHeading title={title}>{text}</PageHeading>
    </div>
  );
  return { title, body };
}
