// Values for the `Authorization` header.
import { unescape } from "node:querystring";

export function bearerAuthorization(token: string): string {
  return `Bearer ${token}`;
}

export function basicAuthorization(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}

/** For the `user:password@` in an address. Undefined if it has neither. */
export function authorizationInUrl({ username, password }: URL): string | undefined {
  return username || password ? basicAuthorization(unescape(username), unescape(password)) : undefined;
}
