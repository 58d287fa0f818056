import type { VNode } from "preact";
import { isJsonObject } from "../../../bundle/json.js";
import type { AuditEntry } from "../../accounts/audit-log.js";
import { Badge, Button, Empty, Field, Pager, Table, Time } from "../components.js";
import { useLinks } from "../context.js";
import type { PageRequest, View } from "../page.js";
import { shortText } from "../size-limits.js";
import { Frame } from "./frame.js";
import { parameterOf, ROWS_PER_PAGE } from "./lists.js";

const MAX_CELL_LENGTH = 200;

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
