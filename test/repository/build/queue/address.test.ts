import { expect, test } from "vitest";
import { parseQueueUrl } from "../../../../repository/build/queue/address.js";

test.each([
  ["redis://queue", { host: "queue", port: 6379, db: 0, isTls: false, password: "" }],
  ["valkey://me:a%2Fb@[::1]:7000/3", { host: "::1", port: 7000, db: 3, username: "me", password: "a/b" }],
  ["rediss://:secret@queue/", { isTls: true, shown: "rediss://queue/" }],
])("%s is an address", (url, address) => {
  expect(parseQueueUrl(url)).toMatchObject(address);
});

test.each([
  ["", "no URL"],
  ["queue:6379", "must start with redis://"],
  ["http://:secret@queue", "must start with redis://"],
  ["redis://", "no host"],
  ["redis://:secret@queue:port", "no URL"],
  ["redis://me:1/secret@queue", "database's number"],
  ["redis://queue?password=secret", "database's number"],
  ["redis://:secret%@queue", "%25"],
])("%j is refused without being quoted", (url, reason) => {
  expect(() => parseQueueUrl(url)).toThrow(reason);
  expect(() => parseQueueUrl(url)).not.toThrow("secret");
});
