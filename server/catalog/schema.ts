// The catalog's tables as they are after the last migration. Every query is SQL that SQLite and PostgreSQL read alike.
// There are no booleans, since SQLite has none. Times are ISO 8601 text in UTC.
import type { Kysely } from "kysely";
import type { Permission } from "./records.js";

export type Database = Kysely<Tables>;

/** The user who exists from the first start. */
export const FIRST_ADMINISTRATOR = "admin";

/** A time from now, as the catalog keeps it. */
export function timeIn(ms: number): string {
  return new Date(Date.now() + ms).toISOString();
}

export interface Tables {
  /** A removed user or group keeps its row, so that no newcomer takes the name and what was granted to it. */
  users: {
    name: string;
    email: string;
    role: "admin" | "user";
    password_hash: string | null;
    created_at: string;
    removed_at: string | null;
  };
  user_groups: { name: string; removed_at: string | null };
  memberships: { user_name: string; group_name: string };
  /** `scope` begins with its `@`. */
  reserved_scopes: { scope: string; group_name: string };
  tokens: {
    hash: string;
    user_name: string;
    origin: "configured" | "generated" | "login" | "created";
    label: string;
    access: "read-only" | "read-write";
    /** JSON. */
    limited_to: string | null;
    /** Whether `limited_to` also holds for reading bundles that are not restricted. */
    reads: "open" | "limited";
    created_at: string;
    expires_at: string | null;
    /** To within a minute. */
    used_at: string | null;
    /** The token that a login gave in place of a password. This one ends with it. */
    parent_hash: string | null;
  };
  /**
   * `token_hash` is the token that was given in place of a password. If that token is revoked, the session is invalid.
   */
  sessions: { hash: string; user_name: string; token_hash: string | null; expires_at: string };
  /** Logins of a command that wait for a browser. `session_hash` is the session that approved. */
  browser_logins: {
    page_hash: string;
    done_hash: string;
    address: string;
    client: string;
    host: string | null;
    session_hash: string | null;
    begun_at: string;
    expires_at: string;
  };
  /** What the pages remember of forms. A note outlives its user, so `user_name` refers to no table. */
  sealed_notes: { hash: string; user_name: string | null; sealed: string; expires_at: string };
  /** What the resolver's page was asked, if that is too long for an address. */
  resolver_questions: { hash: string; sender: "user" | "guest"; packed: string; saved_at: string };
  /** Who a user is to the provider of single sign-on. A removed user keeps the row, and so stays out. */
  identities: {
    user_name: string;
    issuer: string;
    subject: string;
    /** JSON: the groups that the provider last named, which are those that it can take away. */
    claimed_groups: string;
    linked_at: string;
    confirmed_at: string | null;
    /** When the user's logins end, unless the provider confirms the user first. Null once they have ended. */
    ends_at: string | null;
  };
  /** The provider's token from a user's latest sign-on. Until `held_until`, one process is using it. */
  refresh_tokens: { user_name: string; token: string; due_at: string; held_until: string };
  /** Logins that failed or are still being checked. */
  login_attempts: { id: string; user_name: string; address: string; made_at: string };
  /** The CI jobs that may publish `target`, which is a bundle's name or a `@scope`. */
  trusts: {
    id: string;
    target: string;
    issuer: string;
    audience: string;
    /** JSON: the value that each of these claims must have. */
    claims: string;
    added_by: string;
    added_at: string;
  };
  /** What a job got for its identity token, whose `sub` is `subject`. It publishes the bundle `name`. */
  job_tokens: { hash: string; trust_id: string; name: string; subject: string; expires_at: string };
  audit_log: {
    number: number;
    made_at: string;
    user_name: string;
    action: string;
    subject: string;
    /** The subject without its version. */
    subject_name: string;
    /** JSON. */
    detail: string | null;
    /** What the user acted with. Null in the entries from before schema 5. */
    via: "token" | "password" | "session" | "sign-on" | "job" | "machine" | null;
    token_key: string | null;
    /** A copy, which outlives the token. */
    token_label: string | null;
  };

  /**
   * The latest writes, in commit order. After a restore numbers repeat, and the random `stamp` tells such rows apart.
   */
  changes: {
    number: number;
    stamp: string;
    topic: "bundle" | "blocks" | "accounts" | "keys" | "upstream" | "webhooks";
    name: string | null;
  };

  /** Both keys are DER in base64. The one row without `expires_at` signs; a retired one has no private key left. */
  signing_keys: {
    keyid: string;
    public_key: string;
    private_key: string | null;
    created_at: string;
    expires_at: string | null;
  };

  /** `registry` is the upstream's URL, so that a change of upstream never serves the old one's data. */
  upstream_bundles: {
    registry: string;
    /** The row `-/npm/v1/keys` lists the upstream's signing keys. */
    name: string;
    etag: string | null;
    checked_at: string;
    /** JSON. */
    listing: string;
  };
  /**
   * Maps the hash that the upstream `listed`, which for an old version is a SHA-1, to the SHA-512 that names the blob.
   */
  upstream_tarballs: { registry: string; name: string; listed: string; sha512: string };
  /** The upstreams of the last start, in their order. `terms` is JSON, and holds no secret. */
  known_upstreams: { position: number; registry: string; state: "configured" | "absent"; terms: string };

  /** `revision` rises with each change to the bundle, so a name and a revision stand for one state of it. */
  bundles: {
    name: string;
    revision: number;
    access: "public" | "restricted";
    /** Clients need a `latest`. Until that tag is set, this is the first version. Null if there is no version. */
    latest: string | null;
    created_at: string;
    modified_at: string;
  };
  versions: {
    name: string;
    version: string;
    /** The bundle's revision that added it, which orders versions by arrival whatever the clock did. */
    revision: number;
    integrity: string;
    shasum: string;
    packed_bytes: number;
    unpacked_bytes: number;
    files: number;
    published_by: string;
    published_at: string;
    /** An unpublished version keeps its row, so that no other content can take its number. */
    unpublished_at: string | null;
    deprecated: string | null;
    /** JSON. */
    manifest: string;
    readme: string | null;
    /** JSON: the CI job that published it. */
    trusted_publisher: string | null;
    /** The predicate type of `provenance`. */
    provenance_type: string | null;
    /** JSON: a Sigstore bundle about this version, whose signature nobody here has checked. */
    provenance: string | null;
  };
  /** The versions of the names that were given back, whose numbers no other content may take. `name` is in lower case. */
  released_versions: { name: string; version: string; integrity: string };
  tags: { name: string; tag: string; version: string };
  owners: { name: string; user_name: string };
  grants: { name: string; group_name: string; permission: Permission };

  /** `target` is a name, a scope with its `@`, or `*`. */
  publish_rules: {
    target: string;
    rule: "licenses" | "no-install-scripts" | "no-secrets" | "trusted-publisher" | "resolvable";
    mode: "refuse" | "warn";
    /** JSON: the licences, or the files, that the rule lets pass. */
    allowed: string;
  };
  /** How many versions of each kind stay, where null is all. So does whatever is younger than `days`. */
  retention_rules: { target: string; prereleases: number | null; releases: number | null; days: number };

  /**
   * The search index, derived from each bundle's `latest` version. Lists of words have a space on both sides of each
   * word.
   */
  search_entries: {
    name: string;
    /** Who reads a `cached` bundle depends on the upstream's settings. */
    access: "public" | "restricted" | "cached";
    /** When the `latest` version was published. */
    released_at: string;
    description: string;
    /** JSON. */
    keywords: string;
    /** The owners and groups of a restricted bundle. */
    reader_words: string;
    name_words: string;
    keyword_words: string;
    description_words: string;
    readme_words: string;
  };
  /** The inverted index of `search_entries`. See `search/terms.ts`. */
  search_terms: { term: string; name: string; overlap: number };
  /** Derived: the row of `upstream_bundles` that a cached name's search entry was made from, and its `latest`. */
  indexed_listings: {
    name: string;
    registry: string;
    checked_at: string;
    /** Null if the listing does not say. */
    access: "public" | "private" | "restricted" | null;
    version: string;
    integrity: string;
    deprecated: 0 | 1;
  };

  /** Derived: the `latest` version of `dependent` asks for `name`, which may be an upstream bundle, with `spec`. */
  dependents: { name: string; dependent: string; spec: string };
  /** `name` may be an upstream bundle. `day` is a date in UTC, such as 2026-12-31. */
  downloads: { name: string; day: string; count: number };

  /** The process `sender` alone sends to a webhook, until `leased_until`. */
  webhooks: {
    id: string;
    url: string;
    secret: string;
    /** JSON. */
    events: string;
    /** JSON: names and scopes. Null for all. */
    names: string | null;
    created_at: string;
    paused_at: string | null;
    sender: string | null;
    leased_until: string | null;
  };
  /** The waiting deliveries of one webhook and name are a queue, and exactly one of them has a `due_at`. */
  webhook_deliveries: {
    id: string;
    webhook: string;
    /** The event's number in `audit_log`. */
    entry: number;
    name: string;
    state: "waiting" | "delivered" | "failed";
    attempts: number;
    due_at: string | null;
    tried_at: string | null;
    outcome: string | null;
  };

  /** `spec` is a name or a wildcard, with or without a range. */
  blocks: { spec: string; reason: string; made_by: string; made_at: string };
  /** The operator's own. `id` is what audits show. */
  advisories: {
    id: number;
    spec: string;
    severity: "info" | "low" | "moderate" | "high" | "critical";
    title: string;
    url: string | null;
    made_by: string;
    made_at: string;
  };
  /** Who downloaded each version. A row has either a user or an address, and what it lacks is empty. */
  downloaders: {
    name: string;
    version: string;
    user_name: string;
    token_key: string;
    address: string;
    /** A copy, which outlives the token. */
    token_label: string;
    first_at: string;
    last_at: string;
    count: number;
  };
  /** One row while `downloaders` is being written, and none otherwise. */
  download_recording: { since: string };

  /** One upload to the build cache. A `guest` may send files, but no results. `bytes` includes its items' rows. */
  cache_packs: { id: string; blob: string; sender: "writer" | "guest"; bytes: number; used_at: string };
  /** A range of a pack's blob. */
  cache_items: {
    shelf: "entries" | "files" | "artifacts";
    key: string;
    pack: string;
    start: number;
    bytes: number;
    hash: string;
    /** JSON: the headers of an artifact of Turborepo. */
    detail: string | null;
  };
  /** The sums of the packs' bytes. */
  cache_usage: { sender: "writer" | "guest"; bytes: number };
  /** `user:NAME` or `group:NAME`. */
  cache_writers: { writer: string };

  /** What `admin import` has imported, so that a later run can tell its own work from changes made on this server. */
  imports: {
    kind: "bundle" | "group" | "user";
    name: string;
    /** JSON: the tags and deprecations that a bundle's source had at the last run. */
    seen: string | null;
  };

  /**
   * One row. `round` rises whenever `condemned_blobs` is emptied. `marked_at` is when the blob store was marked with
   * the id.
   */
  collector: { catalog_id: string; round: number; marked_at: string | null };
  /** gc lists a blob here before it removes it, so that a concurrent publish of the same bytes finds out. */
  condemned_blobs: { integrity: string; state: "removing" | "removed" };

  migrations: { number: number; applied_at: string };
}
