import type { VNode } from "preact";
import { RookeryError } from "../../../bundle/errors.js";
import { Card } from "../components.js";
import { usePageRequest } from "../context.js";
import { Button, Field, PostForm } from "../forms/controls.js";
import { Dialog } from "../forms/dialog.js";
import type { Links } from "../links.js";
import type { PageReply, PageRequest, View } from "../page.js";

export async function logIn(request: PageRequest): Promise<PageReply> {
  const { form, query, links, address, attemptId, session, services } = request;
  const [name, secret] = [form.get("username") ?? "", form.get("password") ?? ""];
  const login = await services.accounts.logIn(name, secret, address, attemptId);
  if (!login) throw new RookeryError("UNAUTHORIZED", "The name or the password is wrong");
  await session.begin(login.user, login.proof);
  return { redirect: ownPage(form.get("next") ?? query.get("next"), links) ?? links.home() };
}

export function showLogin({ form, query, links, refusal, services }: PageRequest): View {
  const next = ownPage(form.get("next") ?? query.get("next"), links);
  const name = form.get("username") ?? "";
  const lead = next?.startsWith(links.cliLogin(""))
    ? "Then you can approve the login of your terminal."
    : services.settings.private && "This server is private.";
  const body = (
    <Dialog title="Log in" lead={lead}>
      <Card>
        {services.signOn ? (
          <>
            <a class="button button-primary" href={links.signOn(next)}>
              Log in with single sign-on
            </a>
            <details class="other-login" open={refusal !== undefined}>
              <summary>{services.accounts.users.takesPasswords ? "Use a password" : "Use a token"}</summary>
              <LoginForm name={name} next={next} />
            </details>
          </>
        ) : (
          <LoginForm name={name} next={next} />
        )}
      </Card>
      <p class="dialog-note">
        {!services.signOn && "An administrator adds users and resets passwords. "}On a new server, log in as{" "}
        <code>admin</code> with the token of its first start.
      </p>
    </Dialog>
  );
  return { title: "Log in", body };
}

function LoginForm({ name, next }: { name: string; next: string | undefined }): VNode {
  const { links, services } = usePageRequest();
  const { takesPasswords } = services.accounts.users;
  return (
    <PostForm action={links.login()}>
      {next && <input type="hidden" name="next" value={next} />}
      <Field
        label="Username"
        name="username"
        autocomplete="username"
        autocapitalize="none"
        spellcheck={false}
        autofocus={name === "" && !services.signOn}
        required
      />
      <Field
        label={takesPasswords ? "Password" : "Token"}
        name="password"
        type="password"
        autocomplete="current-password"
        hint={takesPasswords && "A token of yours works here too."}
        autofocus={name !== ""}
        required
      />
      <Button kind="primary">Log in</Button>
    </PostForm>
  );
}

/** The link if it leads to a page of this server, which prevents an open redirect. It is parsed as a browser would. */
export function ownPage(link: string | null, links: Links): string | undefined {
  if (link === null || !URL.canParse(link, links.base)) return undefined;
  const { origin, pathname, search } = new URL(link, links.base);
  const isPage = pathname === links.home() || pathname.startsWith(links.page("/"));
  return isPage && origin === new URL(links.base).origin ? pathname + search : undefined;
}

/** A GET must not log anyone out, so this page only shows the button. */
export function showLogout({ caller: { user }, links }: PageRequest): PageReply {
  if (user === undefined) return { redirect: links.home() };
  const body = (
    <Dialog title="Log out" lead={`You are logged in as ${user}.`}>
      <PostForm action={links.logout()}>
        <Button kind="primary">Log out</Button>
      </PostForm>
    </Dialog>
  );
  return { title: "Log out", body };
}

export async function logOut({ session, links }: PageRequest): Promise<PageReply> {
  await session.end();
  return { redirect: links.home() };
}
