// What is known of a terminal that logs in, and the label that its token gets from that.
const MAX_CLIENT_LENGTH = 80;
const HOST_NAME = /^[\p{L}\p{N}._-]{1,100}$/u;

export interface LoginTerminal {
  /** Such as `npm/11.0.0`. Empty if it does not say. */
  readonly client: string;
  readonly host: string | null;
  readonly address: string;
}

/** Labels are printed in terminals, so a client's text is kept only if it is plain. */
export function terminalOf(userAgent: string | undefined, hostname: unknown, address: string): LoginTerminal {
  const client = /^[!-~]*/.exec(userAgent ?? "")?.[0] ?? "";
  const host = typeof hostname === "string" && HOST_NAME.test(hostname) ? hostname : null;
  return { client: client.slice(0, MAX_CLIENT_LENGTH), host, address };
}

/** Such as "npm 11.0.0 on laptop", or "npm 11.0.0 from 192.0.2.1 (2)" if that label is taken. */
export function labelOf({ client, host, address }: LoginTerminal, taken: ReadonlySet<string>): string {
  const place = host === null ? address && ` from ${address}` : ` on ${host}`;
  const plain = (client.replace("/", " ") || "login") + place;
  let label = plain;
  for (let number = 2; taken.has(label); number++) label = `${plain} (${number})`;
  return label;
}
