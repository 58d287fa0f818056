// What the grammars are built from.
import fc from "fast-check";

export type Text = fc.Arbitrary<string>;

export const oneOf = (...choices: (string | Text)[]): Text =>
  fc.oneof(...choices.map((choice) => (typeof choice === "string" ? fc.constant(choice) : choice)));
export const joined = (...parts: (string | Text)[]): Text =>
  fc.tuple(...parts.map((part) => oneOf(part))).map((texts) => texts.join(""));
export const listOf = (item: Text, separator: string): Text =>
  fc.array(item, { minLength: 1, maxLength: 3 }).map((items) => items.join(separator));
export const json = (value: fc.Arbitrary<unknown>): Text => value.map((each) => JSON.stringify(each, undefined, 1));
export const some = (fields: Record<string, fc.Arbitrary<unknown>>, ...requiredKeys: string[]) =>
  fc.record(fields, { requiredKeys });
export const fixed = fc.constant;
