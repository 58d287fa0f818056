// To serialize a line and search it for secrets costs a third as much as a cached reply. But the lines of a busy server
// differ little, so each is put together from parts of earlier ones.

export interface EndedRequest {
  readonly method: string;
  readonly route: string;
  readonly bundle: string | undefined;
  readonly user: string | undefined;
  readonly status: number;
  readonly ms: number;
  /** An IP address or empty, so it needs no escape. */
  readonly address: string;
}

const REMEMBERED_BUNDLES = 4096;

/** The log's lines for requests, as pino would write them. A part is made by `join`, whose result is quick to copy. */
export class RequestLines {
  #opening = { level: "", now: 0, text: "" };
  #closing: { readonly address: string; readonly text: string } | undefined;
  readonly #lastByBundle = new Map<string | undefined, { readonly ended: EndedRequest; readonly text: string }>();

  constructor(
    /** The fields of every line. */
    private readonly base: object,
    private readonly conceal: (json: string) => string,
  ) {}

  of(level: string, ended: EndedRequest): string {
    return `${this.#openingAt(level)}${this.#fieldsOf(ended)}${ended.ms}${this.#closingFor(ended.address)}`;
  }

  #openingAt(level: string): string {
    const now = Date.now();
    if (now !== this.#opening.now || level !== this.#opening.level) {
      const text = JSON.stringify({ level, time: new Date(now).toISOString(), ...this.base }).slice(0, -1);
      this.#opening = { level, now, text };
    }
    return this.#opening.text;
  }

  #fieldsOf(ended: EndedRequest): string {
    const { method, route, bundle, user, status } = ended;
    const last = this.#lastByBundle.get(bundle);
    if (last && isAlike(last.ended, ended)) return last.text;
    const fields = this.conceal(JSON.stringify({ method, route, bundle, user, status })).slice(1, -1);
    const text = ["", fields, '"ms":'].join();
    if (this.#lastByBundle.size === REMEMBERED_BUNDLES) this.#lastByBundle.clear();
    this.#lastByBundle.set(bundle, { ended, text });
    return text;
  }

  #closingFor(address: string): string {
    if (this.#closing?.address !== address)
      this.#closing = { address, text: [',"address":"', address, '","msg":"request"}\n'].join("") };
    return this.#closing.text;
  }
}

function isAlike(a: EndedRequest, b: EndedRequest): boolean {
  return a.method === b.method && a.route === b.route && a.user === b.user && a.status === b.status;
}
