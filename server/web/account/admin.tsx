import type { VNode } from "preact";
import { isJsonObject } from "../../../bundle/json.js";
import type { AuditEntry } from "../../accounts/audit-log.js";
import { Badge, Button, Empty, Field, PageHeading, Pager, type Parent, Table, Tabs, Time } from "../components.js";
import { useLinks } from "../context.js";
import type { PageRequest, View } from "../page.js";
import { shortText } from "../size-limits.js";

const ROWS_PER_PAGE = 50;
const MAX_CELL_LENGTH = 200;

export async function showUsers({ query, links, services }: PageRequest): Promise<View> {
  const after = parameterOf(query, "after");
  const users = await services.accounts.users.list({ after, limit: ROWS_PER_PAGE + 1 });
  const last = users.length > ROWS_PER_PAGE ? users[ROWS_PER_PAGE - 1] : undefined;
  const body = (
    <Frame current="Users">
      <Table label="Users" columns={["Name", "Role", "Groups", "Email", "Added"]}>
        {users.slice(0, ROWS_PER_PAGE).map(({ name, admin, groups, email, created }) => (
          <tr>
            <th scope="row">
              <a href={links.audit({ user: name })}>{name}</a>
            </th>
            <td>{admin ? <Badge tone="accent">administrator</Badge> : <Badge>user</Badge>}</td>
            <td>{shortText(groups.join(", "), MAX_CELL_LENGTH) || <span class="muted">none</span>}</td>
            <td>{email}</td>
            <td>
              <Time at={created} />
            </td>
          </tr>
        ))}
      </Table>
      <p class="muted">
        A name leads to what that user did. Change users and groups with <code>rookery admin</code>.
      </p>
      <Pager previous={after && links.users()} previousLabel="First" next={last && links.users({ after: last.name })} />
    </Frame>
  );
  return { title: "Users", body };
}

export async function showAudit({ query, links, services }: PageRequest): Promise<View> {
  const filter = { user: parameterOf(query, "user"), subject: parameterOf(query, "subject") };
  const before = /^\d{1,9}$/.test(query.get("before") ?? "") ? Number(query.get("before")) : undefined;
  const entries = await services.audit.list({ ...filter, before, limit: ROWS_PER_PAGE + 1 });
  const last = entries.length > ROWS_PER_PAGE ? entries[ROWS_PER_PAGE - 1] : undefined;
  const body = (
    <Frame current="Audit log">
      <form class="filters" action={links.audit()}>
        <Field label="User" name="user" value={filter.user} autocapitalize="none" />
        <Field
          label="Subject"
          name="subject"
          value={filter.subject}
          placeholder="Bundle, user or group"
          autocapitalize="none"
        />
        <Button>Filter</Button>
      </form>
      {entries.length === 0 ? (
        <Empty>No entry matches.</Empty>
      ) : (
        <Table label="Audit log" columns={["Time", "User", "Action", "Subject", "Details"]}>
          {entries.slice(0, ROWS_PER_PAGE).map((entry) => (
            <AuditRow {...entry} />
          ))}
        </Table>
      )}
      <Pager
        previous={before === undefined ? undefined : links.audit(filter)}
        previousLabel="Newest"
        next={last && links.audit({ ...filter, before: last.number })}
      />
    </Frame>
  );
  return { title: "Audit log", body };
}

function AuditRow({ time, user, action, subject, detail }: AuditEntry): VNode {
  const links = useLinks();
  return (
    <tr>
      <td>
        <Time at={time} exact />
      </td>
      <td>
        <a href={links.audit({ user })}>{user}</a>
      </td>
      <td>
        <Badge>{action}</Badge>
      </td>
      <td>
        <a href={links.audit({ subject })} dir="auto">
          {subject}
        </a>
      </td>
      <td class="audit-detail">
        <bdi>{shortText(formatDetail(detail), MAX_CELL_LENGTH)}</bdi>
      </td>
    </tr>
  );
}

function Frame({ current, children }: Parent & { current: "Users" | "Audit log" }): VNode {
  const links = useLinks();
  const tabs = [
    { label: "Users", href: links.users() },
    { label: "Audit log", href: links.audit() },
  ];
  return (
    <div class="admin">
      <PageHeading title="Administration" />
      <Tabs label="Administration" tabs={tabs.map((tab) => ({ ...tab, current: tab.label === current }))} />
      {children}
    </div>
  );
}

function parameterOf(query: URLSearchParams, name: string): string | undefined {
  const text = query.get(name)?.trim();
  return text === "" ? undefined : text;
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
