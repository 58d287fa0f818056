import type { VNode } from "preact";
import { icon, MARK_OUTLINE, script, stylesheet } from "./assets.js";
import { FormNotice } from "./forms/notices.js";
import type { PageRequest, View } from "./page.js";
import { SearchForm } from "./search/search-form.js";

/** What the layout needs of a request. It is known even if the request failed before it became a `PageRequest`. */
export type Viewer = Pick<PageRequest, "caller" | "here" | "links" | "services" | "done" | "refusal">;

/** The HTML document around every view. */
export function Layout({ view, viewer }: { view: View; viewer: Viewer }): VNode {
  const { title, body, hasSearch = false } = view;
  const { links } = viewer;
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>{`${title} · Rookery`}</title>
        <link rel="stylesheet" href={links.page(stylesheet.path)} />
        <link rel="icon" type="image/svg+xml" href={links.page(icon.path)} />
        <script defer src={links.page(script.path)} />
      </head>
      <body>
        <a class="skip-link" href="#main">
          Skip to content
        </a>
        <Header {...viewer} showsSearch={!hasSearch} />
        <main id="main" class="site-main" tabindex={-1}>
          <FormNotice done={viewer.done} refusal={viewer.refusal} />
          {body}
        </main>
        <footer class="site-footer">
          <span>Rookery, a package repository for Node.js</span>
          <span>{links.base}/</span>
        </footer>
      </body>
    </html>
  );
}

function Mark(): VNode {
  return (
    <svg class="mark" viewBox="0 0 32 32" width="28" height="28" aria-hidden="true">
      <path fill="currentColor" fill-rule="evenodd" d={MARK_OUTLINE} />
    </svg>
  );
}

function Header({ caller, here, links, services, showsSearch }: Viewer & { showsSearch: boolean }): VNode {
  const mayBrowse = caller.user !== undefined || !services.settings.private;
  const isLoggingIn = here?.startsWith(links.login());
  return (
    <header class="site-header">
      <a class="site-name" href={links.home()}>
        <Mark />
        Rookery
      </a>
      {showsSearch && mayBrowse && <SearchForm />}
      <nav class="site-nav" aria-label="Site">
        {mayBrowse && <a href={links.resolve()}>Resolver</a>}
        {caller.isAdmin && <a href={links.users()}>Admin</a>}
        {caller.user === undefined ? (
          <a class="site-account" href={isLoggingIn ? here : links.login(here)}>
            Log in
          </a>
        ) : (
          <a class="site-account" href={links.account()} aria-label={`Account of ${caller.user}`}>
            {caller.user}
          </a>
        )}
      </nav>
    </header>
  );
}
