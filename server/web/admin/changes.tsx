// The ways in which an administrator changes something: a form, a question to confirm, and a plain button.
import type { ComponentChildren, VNode } from "preact";
import { codeOf } from "../../../bundle/errors.js";
import { userOf } from "../../accounts/caller.js";
import { worksWhenReadOnly } from "../../http/access-check.js";
import { checkPasswordForToken, CurrentPassword, tokensNeedPassword } from "../account/current-password.js";
import { Card, type Parent } from "../components.js";
import { usePageRequest } from "../context.js";
import { Button, HiddenFields, PostForm } from "../forms/controls.js";
import { confirmation, Dialog } from "../forms/dialog.js";
import type { FormDone, Page, PageRedirect, PageRequest, View } from "../page.js";

/** What a change is about, as the query of its address. */
type About = Readonly<Record<string, string>>;
type Eventually<Value> = Value | Promise<Value>;

interface ChangeTerms {
  /** The name of the API's route that does the same, without `admin-`. It is also the path below `/admin`. */
  readonly route: string;
  readonly button: string;
  /** The path below `/admin` to go back to. */
  readonly back: string | ((request: PageRequest) => string);
  /** Whether it gives somebody access. After a login with a token, it then asks for the administrator's password. */
  readonly givesAccess?: boolean;
}

interface ChangeRun {
  /** Gives what to tell the administrator, who is `actor`. */
  run(request: PageRequest, actor: string): Promise<string | FormDone>;
}

export interface AdminChange extends ChangeTerms, ChangeRun {
  /** Its page, which a refusal shows again. A plain button has none. */
  readonly show?: (request: PageRequest) => Promise<View>;
  readonly isDestructive?: boolean;
}

interface FormTerms extends ChangeTerms, ChangeRun {
  readonly title: string;
  fields(request: PageRequest): Eventually<ComponentChildren>;
}

export interface AdminForm extends AdminChange {
  /** The form as a part of another page. */
  card(request: PageRequest, about?: About): Promise<VNode | null>;
}

export function adminForm(terms: FormTerms): AdminForm {
  const { route, title, button } = terms;
  async function draw(request: PageRequest, about?: About): Promise<VNode> {
    const action = request.links.admin(route, about);
    const query = about ? new URLSearchParams(about) : request.query;
    return (
      <PostForm class="admin-form" action={action}>
        {await terms.fields({ ...request, query })}
        {await passwordField(terms, request)}
        <div class="row">
          <Button kind="primary">{button}</Button>
        </div>
      </PostForm>
    );
  }
  return {
    ...terms,
    card: async (request, about) =>
      isOffered(terms, request) ? <Card title={title}>{await draw(request, about)}</Card> : null,
    async show(request) {
      const body = (
        <Dialog title={title}>
          <Card>{await draw(request, Object.fromEntries(request.query))}</Card>
          <BackLink href={backOf(terms, request)} />
        </Dialog>
      );
      return { title, body };
    },
  };
}

interface QuestionTerms<Target> extends ChangeTerms {
  /** What the query names, unless it is gone. */
  find(request: PageRequest): Eventually<Target | undefined>;
  /** Said if it is gone, which is no failure: another tab may have been first. */
  readonly gone: string;
  /** `lead` says what will be lost. */
  ask(target: Target, request: PageRequest): Eventually<{ title: string; lead: string; details?: ComponentChildren }>;
  run(target: Target, request: PageRequest, actor: string): Promise<string | FormDone>;
}

/** A change that takes something away, and so asks first. */
export function adminQuestion<Target>(terms: QuestionTerms<Target>): AdminChange {
  const { route, button, gone } = terms;
  return {
    ...terms,
    isDestructive: true,
    async show(request) {
      const [target, cancel] = [await terms.find(request), backOf(terms, request)];
      if (target === undefined) return nothingToDo(gone, cancel);
      const { details, ...question } = await terms.ask(target, request);
      const action = request.links.admin(route, Object.fromEntries(request.query));
      return confirmation({
        ...question,
        details: [details, await passwordField(terms, request)],
        action,
        button,
        cancel,
      });
    },
    async run(request, actor) {
      const target = await terms.find(request);
      if (target === undefined) return gone;
      return terms.run(target, request, actor).catch(async (error: unknown) => {
        if (codeOf(error) === "NOT_FOUND" && (await terms.find(request)) === undefined) return gone;
        throw error;
      });
    },
  };
}

/** The `post` that makes a change and, if it has a page, the `get` that shows it. */
export function pagesOf(change: AdminChange): Page[] {
  const { route, show, givesAccess } = change;
  async function handle(request: PageRequest): Promise<PageRedirect> {
    if (givesAccess) await checkPasswordForToken(request, "Giving access");
    const done = await change.run(request, userOf(request.caller));
    return { redirect: backOf(change, request), done: typeof done === "string" ? { message: done } : done };
  }
  const post: Page = { name: pageNameOf(change), method: "post", path: `/admin/${route}`, access: "admin", handle };
  if (!show) return [post];
  return [
    { ...post, showForm: show },
    { ...post, name: `${post.name}-form`, method: "get", handle: show },
  ];
}

interface ChangeButtonProps {
  readonly change: AdminChange;
  readonly about?: About;
  /** Tells the buttons of a list apart for a screen reader. */
  readonly of?: string;
}

/** It opens the change's page or, if there is none, makes the change. */
export function ChangeButton({ change, about = {}, of }: ChangeButtonProps): VNode | null {
  const request = usePageRequest();
  if (!isOffered(change, request)) return null;
  const button = (
    <Button kind={change.isDestructive ? "danger" : "plain"} aria-label={of && `${change.button} ${of}`}>
      {change.button}
    </Button>
  );
  if (!change.show) return <PostForm action={request.links.admin(change.route, about)}>{button}</PostForm>;
  return (
    <form action={request.links.admin(change.route)}>
      <HiddenFields entries={Object.entries(about)} />
      {button}
    </form>
  );
}

/** Its children, unless the server is read-only and would refuse the change. */
export function IfOffered({ change, children }: Parent & { change: AdminChange }): VNode | null {
  return isOffered(change, usePageRequest()) ? <>{children}</> : null;
}

function isOffered(change: ChangeTerms, { services }: PageRequest): boolean {
  return !services.settings.readOnly || worksWhenReadOnly(pageNameOf(change));
}

function pageNameOf({ route }: ChangeTerms): string {
  return `page-admin-${route}`;
}

function backOf({ back }: ChangeTerms, request: PageRequest): string {
  return request.links.admin(typeof back === "string" ? back : back(request));
}

async function passwordField({ givesAccess }: ChangeTerms, request: PageRequest): Promise<VNode | null> {
  return givesAccess && (await tokensNeedPassword(request)) ? <CurrentPassword /> : null;
}

function nothingToDo(lead: string, back: string): View {
  const title = "Nothing to do";
  const body = (
    <Dialog title={title} lead={lead}>
      <BackLink href={back} />
    </Dialog>
  );
  return { title, body };
}

function BackLink({ href }: { href: string }): VNode {
  return (
    <p class="dialog-note">
      <a href={href}>Back to the list</a>
    </p>
  );
}
