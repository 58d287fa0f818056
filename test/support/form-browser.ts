// As much of a browser as forms need: one cookie, and the hidden field that guards them.

export interface Answer {
  readonly status: number;
  readonly headers: Headers;
  readonly location: string | null;
  readonly text: string;
}

type Fields = Readonly<Record<string, string>>;

/** Paths are below `/-/web` of the server at `url`. Redirects are not followed. */
export class FormBrowser {
  cookie = "";

  constructor(private readonly url: string) {}

  async get(
    path: string,
    { headers, ...init }: Omit<RequestInit, "headers"> & { headers?: Fields } = {},
  ): Promise<Answer> {
    const response = await fetch(`${this.url}/-/web${path}`, {
      ...init,
      redirect: "manual",
      headers: { accept: "text/html", cookie: this.cookie, ...headers },
    });
    this.cookie = response.headers.get("set-cookie")?.split(";")[0] ?? this.cookie;
    const location = response.headers.get("location");
    return { status: response.status, headers: response.headers, location, text: await response.text() };
  }

  async formToken(): Promise<string> {
    return /name="form-token" value="(\w+)"/.exec((await this.get("/login")).text)?.[1] ?? "";
  }

  async post(path: string, fields: Fields = {}, headers: Fields = {}): Promise<Answer> {
    const body = new URLSearchParams({ "form-token": await this.formToken(), ...fields });
    return this.get(path, { method: "POST", body, headers });
  }

  /** The page that `answer` redirects to. */
  follow({ status, location }: Answer): Promise<Answer> {
    if (location === null) throw new Error(`A ${status} is no redirect`);
    return this.get(location.replace(/^.*?\/-\/web/, ""));
  }

  async logIn(username: string, password: string): Promise<this> {
    const { status } = await this.post("/login", { username, password });
    if (status !== 303) throw new Error(`Logging in as ${username} gave ${status}`);
    return this;
  }

  async isLoggedIn(): Promise<boolean> {
    return (await this.get("/account")).status === 200;
  }

  /** Answers the page that a command's login names. */
  answer(loginUrl: string, answer: "approve" | "refuse", fields?: Fields): Promise<Answer> {
    return this.post(loginUrl.replace(/^.*\/-\/web/, ""), { answer, ...fields });
  }
}
