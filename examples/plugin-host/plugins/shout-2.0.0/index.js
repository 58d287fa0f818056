// It is written for an editor that is yet to come.
import { eachSentence } from "example-editor";

export const apply = eachSentence((sentence) => `${sentence.toUpperCase()}!`);
