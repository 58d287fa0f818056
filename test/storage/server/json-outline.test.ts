import fc from "fast-check";
import { expect, test } from "vitest";
import { JsonOutline } from "../../../storage/server/json-outline.js";

function read(bytes) {
  const [json, entries] = [new JsonOutline(bytes), []];
  json.members((key) => entries.push([key, json.parse(json.skip())]));
  json.expectEnd();
  return Object.fromEntries(entries);
}

const awkward = fc.string({ unit: fc.constantFrom('"', "\\", "{", "]", ",", ":", "é", "\n", "a") });
const texts = fc
  .tuple(fc.dictionary(awkward, fc.oneof(awkward, fc.jsonValue())), fc.constantFrom("", "\t", "\r\n "))
  .map(([value, indent]) => JSON.stringify(value, undefined, indent));

test("finds the values that JSON.parse does", () => {
  const property = fc.property(
    texts,
    (text) => void expect(read(Buffer.from(`\uFEFF${text}\n`))).toEqual(JSON.parse(text)),
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("refuses a text that is cut off anywhere", () => {
  const property = fc.property(texts, fc.nat(), (text, cut) => {
    const bytes = Buffer.from(text);
    expect(() => read(bytes.subarray(0, cut % bytes.length))).toThrow(SyntaxError);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
