// What an administrator may ask for. The API and the pages both check it here.
// Each is strict: a misspelt limit, filter or `dryRun` must not be left out in silence.
import { z } from "zod";
import { SEVERITIES } from "../storage/advisories/severity.js";
import { type Caller, userOf } from "./accounts/caller.js";
import { MAX_TOKEN_DAYS, MAX_TOKEN_LABEL_LENGTH, type NewToken, termsWithin, type Tokens } from "./accounts/tokens.js";
import { DAY_MS } from "./durations.js";
import { audienceOf, type TrustTerms } from "./trust/terms.js";
import { WEBHOOK_EVENTS } from "./webhooks/events.js";

const MAX_TOKEN_SECONDS = (MAX_TOKEN_DAYS * DAY_MS) / 1000;
const COUNT = z.int().min(0).max(1_000_000);
const TEXT = z
  .string()
  .max(1024)
  .regex(/^\P{Cc}*$/u, "it has a control character");
/** Clients print it as it is. */
const SENTENCE = z
  .string()
  .trim()
  .min(1, "must not be empty")
  .max(500)
  .regex(/^\P{Cc}*$/u, "must be one line of text");

export const NEW_USER = z.strictObject({
  name: z.string(),
  email: z.email({ pattern: z.regexes.html5Email }).max(254).optional(),
  admin: z.boolean().optional(),
  password: z.string().optional(),
});

export const NEW_TOKEN = z.strictObject({
  user: z.string(),
  label: z.string().max(MAX_TOKEN_LABEL_LENGTH).optional(),
  readOnly: z.boolean().optional(),
  limitedTo: z.array(z.string()).optional(),
  limitReads: z.boolean().optional(),
  expiresInSeconds: z.number().positive().max(MAX_TOKEN_SECONDS).optional(),
});

export const NEW_IDENTITY = z.strictObject({
  subject: z.string().regex(/^\P{Cc}{1,255}$/u, "a subject has 1 to 255 characters"),
});

export const NEW_TRUST = z.strictObject({
  target: TEXT,
  issuer: TEXT,
  audience: TEXT.min(1).optional(),
  claims: z.record(TEXT.min(1), TEXT).default({}),
});

export const NEW_BLOCK = z.strictObject({ spec: z.string(), reason: SENTENCE });

export const NEW_ADVISORY = z.strictObject({
  spec: z.string(),
  severity: z.enum(SEVERITIES),
  title: SENTENCE,
  url: SENTENCE.pipe(z.url({ protocol: /^https?$/, error: "must be an http or https address" })).optional(),
});

export const NEW_RULE = z.strictObject({
  mode: z.enum(["refuse", "warn"]).default("refuse"),
  allow: z.array(z.string().min(1).max(200)).max(1000).default([]),
});

export const NEW_RETENTION = z.strictObject({
  prereleases: COUNT.nullable().default(null),
  releases: COUNT.nullable().default(null),
  days: COUNT.default(0),
});

export const NEW_WEBHOOK = z.strictObject({
  url: z.string().max(2000),
  events: z.array(z.enum(WEBHOOK_EVENTS)).nonempty().optional(),
  names: z.array(z.string()).optional(),
  secret: z.string().optional(),
});

export const DELIVERY_STATES = ["waiting", "delivered", "failed"] as const;

/** A query, and so not strict. */
export const DELIVERY_QUERY = z.object({
  webhook: z.string().optional(),
  state: z.enum(DELIVERY_STATES).optional(),
  name: z.string().optional(),
  before: z.coerce.number().int().optional(),
  limit: z.coerce.number().int().min(1).max(10_000).optional(),
});

/** A token for any user, which ends no later than the administrator's own. */
export function createAskedToken(tokens: Tokens, caller: Caller, asked: z.infer<typeof NEW_TOKEN>): Promise<NewToken> {
  const { user, expiresInSeconds, ...terms } = asked;
  const expiresAt = expiresInSeconds === undefined ? undefined : Date.now() + expiresInSeconds * 1000;
  return tokens.create(userOf(caller), user, termsWithin(caller, { ...terms, expiresAt }), "created");
}

/** The audience is set here, since a job's request could name any host and pass with another registry's token. */
export function trustTermsOf(asked: z.infer<typeof NEW_TRUST>, base: string): TrustTerms {
  return { ...asked, audience: asked.audience ?? audienceOf(base) };
}
