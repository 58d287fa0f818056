import { eachLine } from "example-editor";

export const apply = eachLine((line) => `${line.toUpperCase()}!`);
