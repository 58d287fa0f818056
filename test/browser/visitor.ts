import type { Browser, BrowserContextOptions, Locator, Page } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchChromium, submitLogin, WIDE } from "./chromium.js";
import { startSeededServer } from "./seed/server.js";

export interface Site {
  /** With any path prefix. */
  readonly url: string;
  send(method: string, path: string, content?: object): Promise<unknown>;
  close(): Promise<void>;
}

export interface User {
  readonly name: string;
  readonly password: string;
}

interface VisitOptions extends BrowserContextOptions {
  readonly as?: User | undefined;
  /** Other servers of the test's that the browser may ask. */
  readonly alsoAt?: readonly string[];
}

let browser: Browser;
beforeAll(async () => {
  browser = await launchChromium();
  return () => browser.close();
});

/** A seeded server for the tests of the enclosing block. */
export function seededSite(options: object = {}): Site {
  const site = {} as Site;
  beforeAll(async () => void Object.assign(site, await startSeededServer(options)));
  afterAll(() => site.close());
  return site;
}

/**
 * Someone with a browser of their own, by default without JavaScript. Their test fails if a page asks for anything
 * outside the site, breaks its own Content-Security-Policy, or has a part that does not load.
 */
export class Visitor {
  readonly problems: string[] = [];

  private constructor(
    readonly site: Pick<Site, "url">,
    readonly page: Page,
  ) {}

  static async of(site: Pick<Site, "url">, { as, alsoAt = [], ...options }: VisitOptions = {}): Promise<Visitor> {
    const context = await browser.newContext({ javaScriptEnabled: false, viewport: WIDE, ...options });
    context.setDefaultTimeout(15_000);
    const visitor = new Visitor(site, await context.newPage());
    visitor.#watch([site.url, ...alsoAt]);
    onTestFinished(async () => {
      const problems = [...visitor.problems];
      await context.close();
      expect(problems).toEqual([]);
    });
    if (as) await visitor.logIn(as);
    return visitor;
  }

  get main(): Locator {
    return this.page.getByRole("main");
  }

  /** Gives the status. A path with no leading slash is below `/-/web/`. */
  async open(path: string): Promise<number | undefined> {
    return (await this.page.goto(this.urlOf(path)))?.status();
  }

  urlOf(path: string): string {
    return `${this.site.url}${path.startsWith("/") ? "" : "/-/web/"}${path}`;
  }

  async logIn(user: User): Promise<void> {
    await this.open("login");
    await submitLogin(this.page, user);
  }

  follow(name: string | RegExp, within: Locator | Page = this.page): Promise<void> {
    return this.#click(within.getByRole("link", { name, exact: true }));
  }

  press(name: string | RegExp, within: Locator | Page = this.page): Promise<void> {
    return this.#click(within.getByRole("button", { name, exact: true }));
  }

  /** What the page shows, with each run of white space as one space. */
  async text(): Promise<string> {
    return (await this.main.innerText()).replace(/\s+/g, " ");
  }

  async sees(...expected: (string | RegExp)[]): Promise<void> {
    const text = await this.text();
    for (const part of expected) expect(text, this.page.url()).toMatch(part);
  }

  async #click(candidates: Locator): Promise<void> {
    await candidates.first().click();
    await this.page.waitForLoadState();
  }

  #watch(bases: readonly string[]): void {
    const report = (problem: string) => this.problems.push(`${this.page.url()}: ${problem}`);
    const isOwn = (url: string) => url.startsWith("data:") || bases.some((base) => `${url}/`.startsWith(`${base}/`));
    this.page.on("request", (request) => isOwn(request.url()) || report(`asked for ${request.url()}`));
    this.page.on("requestfailed", (request) => {
      const reason = request.failure()?.errorText;
      // So ends a download, and whatever a page was loading when the visitor left it.
      if (reason !== "net::ERR_ABORTED") report(`${request.url()} failed with ${reason}`);
    });
    this.page.on("response", (response) => {
      const failing = response.request().isNavigationRequest() ? 500 : 400;
      if (response.status() >= failing) report(`${response.url()} gave ${response.status()}`);
    });
    this.page.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && report(message.text()));
    this.page.on("pageerror", (error) => report(error.message));
  }
}
