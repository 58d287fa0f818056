// Looks for keys and tokens in a file of any size, in constant memory. Nothing here ever returns what it found.
import type { Chunks } from "../../bundle/archive/walk.js";
import { holdsPrivateKey, secretIn } from "../../bundle/inspect/secrets.js";
import { encodingOf } from "../../bundle/json.js";

const WINDOW_LENGTH = 256 * 1024;
/** More than any pattern reads, so that each secret is whole in one window. */
const OVERLAP = 1024;
/** A token is random, so one with fewer different characters is a placeholder such as `ghp_xxxx`. */
const MIN_DISTINCT = 10;

/** Only forms that their issuers made recognizable: a guess by entropy would refuse every hash. The group is the random part. */
const TOKENS: readonly (readonly [kind: string, pattern: RegExp])[] = [
  ["a Rookery token", /rookery_(?=[\w-]{0,42}[A-Z])(?=[\w-]{0,42}[a-z])([\w-]{43})/],
  ["an npm token", /npm_([A-Za-z\d]{36})/],
  ["a GitHub token", /gh[pousr]_([A-Za-z\d]{36})/],
  ["a GitHub token", /github_pat_([A-Za-z\d]{22}_[A-Za-z\d]{59})/],
  ["a GitLab token", /glpat-([\w-]{20,300})/],
  ["an AWS access key", /(?:AKIA|ASIA)([A-Z2-7]{16})/],
  ["a Slack token", /xox[abpr]-\d{8,14}-([A-Za-z\d-]{20,100})/],
  ["a Stripe key", /[rs]k_live_([A-Za-z\d]{24,120})/],
];
/** Stands alone, and so is no stretch of base64. An escaped line break may come before it. */
const ANY_TOKEN = new RegExp(`(?:${TOKENS.map(([, { source }]) => source).join("|")})(?![\\w+/-])`, "g");
const INSIDE_A_WORD = /(?<!\\)[\w+]$/;
const PLACEHOLDER = /example|abcdefg|1234567|xxxxxx/i;

/** Why the file seems to hold a secret, worded to follow its name. */
export async function secretOf(path: string, content: Chunks): Promise<string | undefined> {
  let isFirst = true;
  for await (const text of windowsOf(content)) {
    const reason = isFirst ? secretIn(path, text) : holdsPrivateKey(text) ? "holds a private key" : undefined;
    const found = reason ?? tokenIn(text);
    if (found !== undefined) return found;
    isFirst = false;
  }
  return undefined;
}

/** For a text that quotes a bundle, whose paths and specs may hold a token too. */
export function withoutTokens(text: string): string {
  return text.replace(ANY_TOKEN, "[token]");
}

function tokenIn(text: string): string | undefined {
  for (const match of text.matchAll(ANY_TOKEN)) {
    const [, ...groups] = match as readonly (string | undefined)[];
    const position = groups.findIndex((group) => group !== undefined);
    const random = groups[position] ?? "";
    if (INSIDE_A_WORD.test(text.slice(Math.max(match.index - 2, 0), match.index))) continue;
    if (new Set(random).size >= MIN_DISTINCT && !PLACEHOLDER.test(random))
      return `holds ${TOKENS[position]?.[0] ?? ""}`;
  }
  return undefined;
}

/** Overlapping stretches of the text. There is at least one. */
async function* windowsOf(content: Chunks): AsyncGenerator<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let text = "";
  for await (const chunk of content) {
    // A binary file may begin as UTF-16 does, but hardly goes on so.
    decoder ??= new TextDecoder(isWideText(chunk) ? encodingOf(chunk) : "utf-8");
    text += decoder.decode(chunk, { stream: true });
    if (text.length < WINDOW_LENGTH) continue;
    yield text;
    text = text.slice(-OVERLAP);
  }
  yield text;
}

function isWideText(start: Uint8Array): boolean {
  return [2, 4, 6].every((at) => encodingOf(start.subarray(at)) === encodingOf(start));
}
