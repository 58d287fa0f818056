import type { VNode } from "preact";
import { isJsonObject } from "../../../bundle/json.js";
import type { AuditEntry } from "../../accounts/audit-log.js";
import type { Credential } from "../../accounts/audit/credential.js";
import { Badge, Empty, Table, Time } from "../components.js";
import { useLinks } from "../context.js";
import { Button, Field } from "../forms/controls.js";
import type { PageRequest, View } from "../page.js";
import { Pager } from "../pager.js";
import { shortText } from "../size-limits.js";
import { answerOf } from "./answer.js";
import { textsOf } from "./form-values.js";
import { framed } from "./frame.js";
import { MAX_CELL_LENGTH, ROWS_PER_PAGE } from "./lists.js";

/** The text fields of the filter, each with its parameter. */
const FIELDS = [
  { name: "user", label: "User" },
  { name: "subject", label: "Subject", placeholder: "Name or @scope" },
  { name: "action", label: "Action", placeholder: "Such as publish" },
  { name: "token", label: "Token", placeholder: "Label or key" },
  { name: "since", label: "Since", placeholder: "Date, or 7d" },
  { name: "until", label: "Until", placeholder: "YYYY-MM-DD" },
] as const;

/** A token needs no words beside its label. */
const CREDENTIALS: Record<Credential["via"], string> = {
  token: "",
  password: "password",
  session: "browser session",
  "sign-on": "single sign-on",
  job: "CI job",
  machine: "the server's machine",
};

type TypedFilter = Partial<Record<(typeof FIELDS)[number]["name"] | "exact", string | undefined>>;

export async function showAudit(request: PageRequest): Promise<View> {
  const filter = textsOf(request.query, ...FIELDS.map(({ name }) => name), "exact");
  const { answer, status } = await answerOf(() => entryList(request, filter));
  const view = framed(
    { current: "Audit log", lead: "Every change, the newest first. Times are in UTC." },
    <>
      <FilterForm filter={filter} />
      {answer}
    </>,
  );
  return { ...view, status };
}

async function entryList({ query, links, services }: PageRequest, filter: TypedFilter): Promise<VNode> {
  const before = /^\d{1,9}$/.test(query.get("before") ?? "") ? Number(query.get("before")) : undefined;
  const entries = await services.audit.list({ ...filter, partial: !filter.exact, before, limit: ROWS_PER_PAGE + 1 });
  const last = entries.length > ROWS_PER_PAGE ? entries[ROWS_PER_PAGE - 1] : undefined;
  return (
    <>
      <Entries entries={entries.slice(0, ROWS_PER_PAGE)} />
      <Pager
        previous={before === undefined ? undefined : links.audit(filter)}
        previousLabel="Newest"
        next={last && links.audit({ ...filter, before: last.number })}
      />
    </>
  );
}

function FilterForm({ filter }: { filter: TypedFilter }): VNode {
  const links = useLinks();
  return (
    <form class="audit-filter" action={links.audit()}>
      {FIELDS.map((field) => (
        <Field {...field} value={filter[field.name]} autocapitalize="none" spellcheck={false} />
      ))}
      <div class="audit-filter-end">
        <Button>Filter</Button>
        <label>
          <input type="checkbox" name="exact" checked={filter.exact !== undefined} /> Whole names only
        </label>
        {Object.values(filter).some(Boolean) && <a href={links.audit()}>Clear</a>}
      </div>
    </form>
  );
}

function Entries({ entries }: { entries: readonly AuditEntry[] }): VNode {
  if (entries.length === 0) return <Empty>No entry matches.</Empty>;
  return (
    <Table label="Audit log" columns={["Time", "User", "Token", "Action", "Subject"]}>
      {entries.map((entry) => (
        <AuditRow {...entry} />
      ))}
    </Table>
  );
}

function AuditRow({ time, user, via, token, action, subject, detail }: AuditEntry): VNode {
  const links = useLinks();
  return (
    <tr>
      <td>
        <Time at={time} exact />
      </td>
      <td>
        <a href={links.audit({ user, exact: "on" })}>{user}</a>
      </td>
      <td class="audit-token">
        {via === undefined ? "token not recorded" : CREDENTIALS[via]}{" "}
        {token && (
          <a href={links.audit({ token: token.key })}>
            <bdi>{shortText(token.label, MAX_CELL_LENGTH)}</bdi> <code>{token.key}</code>
          </a>
        )}
      </td>
      <td>
        <Badge>{action}</Badge>
      </td>
      <td class="audit-subject">
        <a href={links.audit({ subject, exact: "on" })} dir="auto">
          {subject}
        </a>{" "}
        <bdi>{shortText(formatDetail(detail), MAX_CELL_LENGTH)}</bdi>
      </td>
    </tr>
  );
}

/** An entry's details on one line, with hashes cut short. `rookery admin audit --json` prints them in full. */
function formatDetail(detail: unknown): string {
  if (detail === undefined) return "";
  if (typeof detail === "string") return detail.replace(/^(sha512-\S{12})\S+/, "$1…");
  if (Array.isArray(detail)) return detail.map(formatDetail).join(" ");
  if (!isJsonObject(detail)) return JSON.stringify(detail);
  return Object.entries(detail)
    .map(([name, value]) => `${name}: ${formatDetail(value)}`)
    .join(", ");
}
