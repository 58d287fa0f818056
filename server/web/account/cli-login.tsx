// The page that `npm login` and `rookery login` send the user to.
import { RookeryError } from "../../../bundle/errors.js";
import type { BrowserLogin } from "../../accounts/browser-logins.js";
import { Card, Notice, Time } from "../components.js";
import { Button, PostForm } from "../forms/controls.js";
import { Dialog } from "../forms/dialog.js";
import { SealedNotes } from "../forms/sealed-notes.js";
import type { PageReply, PageRequest, View } from "../page.js";
import { checkPasswordForToken, CurrentPassword, tokensNeedPassword } from "./current-password.js";
import { Rights } from "./tokens.js";

type Answer = "approved" | "refused";

export async function showCliLogin(request: PageRequest): Promise<PageReply> {
  const { params, caller, links, here, services } = request;
  const login = await services.accounts.browserLogins.open(params.id ?? "");
  const answer = await answersOf(request).find(params.id ?? "");
  if (answer === "approved") return outcome("Login approved", "You can close this page and go back to your terminal.");
  if (answer === "refused") return outcome("Login refused", "The terminal gets no token.");
  if (!login) return ended();
  return caller.user === undefined ? { redirect: links.login(here) } : question(request, login);
}

export async function answerCliLogin(request: PageRequest): Promise<PageReply> {
  const { params, form, caller, links, session, services } = request;
  const { browserLogins } = services.accounts;
  const [id, answers] = [params.id ?? "", answersOf(request)];
  const answer = form.get("answer") === "refuse" ? "refused" : "approved";
  const login = await browserLogins.open(id);
  if (login && answer === "approved") await checkPasswordForToken(request, "Approving");
  // Noted before it is given, so that another tab never finds the login gone and no answer.
  const earlier = await (login ? answers.add(id, answer, caller.user) : answers.find(id));
  if (earlier !== undefined && earlier !== answer) {
    throw new RookeryError("CONFLICT", `You have ${earlier} this login already, so nothing was done`, {
      hint: earlier === "approved" ? "Revoke its token on your account's page." : "Log in again from your terminal.",
    });
  }
  if (earlier === undefined) {
    const sessionHash = answer === "approved" ? session.holder?.sessionHash : undefined;
    let isAnswered = false;
    try {
      isAnswered = login !== undefined && (await browserLogins.answer(login, sessionHash));
    } finally {
      if (!isAnswered) await answers.remove(id);
    }
    if (!isAnswered) return ended();
  }
  return { redirect: links.cliLogin(id) };
}

/** The user's answers, by the id of the login. A login itself is gone once its terminal has heard. */
function answersOf({ caller, services }: PageRequest): SealedNotes<Answer> {
  return new SealedNotes(services.database, `answer by ${caller.user ?? ""}`);
}

async function question(request: PageRequest, login: BrowserLogin): Promise<View> {
  const { caller, params, links, address } = request;
  const lead = (
    <>
      A program asks for a token that acts as <strong>{caller.user}</strong> on this server.
    </>
  );
  const body = (
    <Dialog title="Approve this login?" lead={lead}>
      <Card>
        <dl class="terms">
          <dt>Calls itself</dt>
          <dd>
            <bdi>{login.client || "nothing"}</bdi>
          </dd>
          {login.host && (
            <>
              <dt>Says it runs on</dt>
              <dd>
                <bdi>{login.host}</bdi>
              </dd>
            </>
          )}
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
  return { title: "Approve this login?", body };
}

function ended(): View {
  const text =
    "It was answered already, or waited too long. If your terminal does not ask for a password, log in there again.";
  return { ...outcome("This login has ended", text), status: 404 };
}

function outcome(title: string, text: string): View {
  return { title, body: <Dialog title={title} lead={text} /> };
}
