import { Badge, Pager, Table, Time } from "../components.js";
import type { PageRequest, View } from "../page.js";
import { shortText } from "../size-limits.js";
import { Frame } from "./frame.js";
import { parameterOf, ROWS_PER_PAGE } from "./lists.js";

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
