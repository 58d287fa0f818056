import { expect, test } from "vitest";
import { ConnectionParameters } from "../../server/catalog/libpq/parameters.js";

test.each([
  ["postgres://me:p@ss%2F%@[::1]:7/a%20b", { user: "me", password: "p@ss/%", host: "::1", port: "7", dbname: "a b" }],
  ["postgresql://me@/a?host=/run/db", { user: "me", host: "/run/db", port: "9", dbname: "a" }],
  ["postgres://%2Frun%2Fdb?dbname=a&options=-c+b=c", { host: "/run/db", dbname: "a", options: "-c b=c" }],
] as const)("%s is read", (url, expected) => {
  const parameters = new ConnectionParameters(url, { PGPORT: "9" });
  const names = Object.keys(expected) as (keyof typeof expected)[];
  expect(Object.fromEntries(names.map((name) => [name, parameters.get(name)]))).toEqual(expected);
});

test.each([
  ["db/a?ssl_mode=require", {}, '"ssl_mode"', "Did you mean sslmode?"],
  ["db/a?password=hush&SSLMODE=require", {}, '"SSLMODE"', "Did you mean sslmode?"],
  ["db/a?password=a&hush", {}, "unknown parameter", "%26"],
  ["db/a?user=me?sslmode=require", {}, "sslmode within its user", "&"],
  ["db/a?channel_binding=required", {}, "channel_binding", "Did you mean require?"],
  ["db/a?sslmode=", {}, "sslmode", "Did you mean"],
  ["db/a?dbname=b", {}, "dbname differs", "once"],
  ["db/a?gssencmode=require", {}, "gssencmode", "sslmode"],
  ["one:1,two:2/a", {}, "several hosts", "one host"],
  ["/a", { PGHOST: "one,two" }, "PGHOST lists several", "one host"],
  ["db/a", { PGSERVICE: "hush" }, "PGSERVICE is not supported", "URL"],
  ["db/a", { PGHOSTADDR: "127.0.0.1" }, "PGHOSTADDR is not supported", "host"],
  ["db/a", { PGREQUIRESSL: "1" }, "PGREQUIRESSL", "sslmode=require"],
])("%s with %j is refused by name, and shows no password", (rest, env, message, hint) => {
  const read = () => new ConnectionParameters(`postgres://me:hush@${rest}`, env);
  const refusal = { code: "INVALID_CONFIGURATION", hint: expect.stringContaining(hint) };
  expect(read).toThrow(expect.objectContaining({ ...refusal, message: expect.stringContaining(message) }));
  expect(read).not.toThrow("hush");
});
