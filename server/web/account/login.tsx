import { RookeryError } from "../../../bundle/errors.js";
import { hashOf } from "../../accounts/tokens.js";
import { Button, Card, Field, PageHeading } from "../components/index.js";
import type { Links } from "../links.js";
import type { Page, PageReply, PageRequest, View } from "../page.js";
import { type FormError, PostForm, refusalOf, Refused } from "./forms.js";

export const loginPages: Page[] = [
  { name: "page-login", method: "get", path: "/login", gate: "open", handle: (visit) => loginView(visit) },
  { name: "page-login-send", method: "post", path: "/login", gate: "open", handle: logIn },
  { name: "page-logout", method: "get", path: "/logout", gate: "open", handle: offerLogout },
  { name: "page-logout-send", method: "post", path: "/logout", gate: "open", handle: logOut },
];

async function logIn(visit: PageRequest): Promise<PageReply> {
  const { form, query, links, address, session, services } = visit;
  const { accounts } = services;
  // Names are in lower case, and phones like to begin with a capital.
  const user = (form.get("username") ?? "").trim().toLowerCase();
  const secret = form.get("password") ?? "";
  try {
    const token = secret.trim();
    if ((await accounts.authenticate(`Bearer ${token}`, address))?.user === user)
      await session.begin(user, hashOf(token));
    else if (await accounts.checkPassword(user, secret, address)) await session.begin(user);
    else throw new RookeryError("UNAUTHORIZED", "The name or the password is wrong");
  } catch (error) {
    return loginView(visit, refusalOf(error, visit));
  }
  return { redirect: ownPage(form.get("next") ?? query.get("next"), links) ?? links.home() };
}

function loginView({ form, query, links, services }: PageRequest, refusal?: FormError): View {
  const next = ownPage(form.get("next") ?? query.get("next"), links);
  const name = form.get("username") ?? "";
  const body = (
    <div class="dialog">
      <PageHeading title="Log in">
        {next?.startsWith(links.cliLogin(""))
          ? "Then you can approve the login of your terminal."
          : services.settings.private && "This server is private."}
      </PageHeading>
      <Card>
        <Refused refusal={refusal} />
        <PostForm action={links.login()}>
          {next && <input type="hidden" name="next" value={next} />}
          <Field
            label="Username"
            name="username"
            value={name}
            autocomplete="username"
            autocapitalize="none"
            spellcheck={false}
            autofocus={name === ""}
            required
          />
          <Field
            label="Password"
            name="password"
            type="password"
            autocomplete="current-password"
            hint="A token of yours works here too."
            autofocus={name !== ""}
            required
          />
          <Button kind="primary">Log in</Button>
        </PostForm>
      </Card>
      <p class="dialog-note">
        An administrator adds users and resets passwords. On a new server, log in as <code>admin</code> with the token
        of its first start.
      </p>
    </div>
  );
  return { title: "Log in", body, status: refusal?.status ?? 200 };
}

/** The link, if it leads to a page of this server. It is judged as a browser would read it. */
function ownPage(link: string | null, links: Links): string | undefined {
  if (link === null || !URL.canParse(link, links.base)) return undefined;
  const { origin, pathname, search } = new URL(link, links.base);
  const isPage = pathname === links.home() || pathname.startsWith(links.page("/"));
  return isPage && origin === new URL(links.base).origin ? pathname + search : undefined;
}

/** A link must not log anyone out, so this only asks. */
function offerLogout({ caller: { user }, links }: PageRequest): PageReply {
  if (user === undefined) return { redirect: links.home() };
  const body = (
    <div class="dialog">
      <PageHeading title="Log out">You are logged in as {user}.</PageHeading>
      <PostForm action={links.logout()}>
        <Button kind="primary">Log out</Button>
      </PostForm>
    </div>
  );
  return { title: "Log out", body };
}

async function logOut({ session, links }: PageRequest): Promise<PageReply> {
  await session.end();
  return { redirect: links.home() };
}
