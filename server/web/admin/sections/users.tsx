import type { VNode } from "preact";
import { NEW_USER } from "../../../admin-requests.js";
import { invalidRequest } from "../../../parse-request.js";
import { Badge, Time } from "../../components.js";
import { Checkbox, Field } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { Pager } from "../../pager.js";
import { parameterOf } from "../../query.js";
import { adminForm } from "../changes.js";
import { NameField } from "../fields.js";
import { parseFields, textsOf } from "../form-values.js";
import { framed } from "../frame.js";
import { Names, QueryForm, Rows, ROWS_PER_PAGE, UserLink } from "../lists.js";
import { choosePassword, doneWithPassword, NewPasswordField } from "./passwords.js";

export async function showUsers(request: PageRequest): Promise<View> {
  const { query, links, services } = request;
  const [after, q] = [parameterOf(query, "after"), parameterOf(query, "q")];
  const users = await services.accounts.users.list({ after, containing: q, limit: ROWS_PER_PAGE + 1 });
  const last = users.length > ROWS_PER_PAGE ? users[ROWS_PER_PAGE - 1] : undefined;
  return framed(
    { current: "Users", lead: "A name leads to that user's password, tokens and bundles." },
    <>
      {await addUser.card(request)}
      <QueryForm path="users" button="Find">
        <NameField label="Search users" name="q" type="search" placeholder="Part of a name or email" />
      </QueryForm>
      <Rows
        label="Users"
        items={users.slice(0, ROWS_PER_PAGE)}
        columns={{
          Name: ({ name }) => <UserLink name={name} />,
          Role: ({ admin }) => <Role isAdmin={admin} />,
          Groups: ({ groups }) => <Names of={groups} />,
          Email: ({ email }) => email,
          Added: ({ created }) => <Time at={created} />,
        }}
        empty="No user matches."
      />
      <Pager
        previous={after && links.users({ q })}
        previousLabel="First"
        next={last && links.users({ q, after: last.name })}
      />
    </>,
  );
}

export function Role({ isAdmin }: { isAdmin: boolean }): VNode {
  return isAdmin ? <Badge tone="accent">administrator</Badge> : <Badge>user</Badge>;
}

export const addUser = adminForm({
  route: "user-add",
  title: "Add a user",
  button: "Add user",
  back: "users",
  givesAccess: true,
  fields: ({ services }) => (
    <>
      <NameField label="Name" name="name" maxlength={64} hint="In lower case, such as ann.lee." required />
      <Field label="Email" name="email" type="email" autocomplete="off" hint="Optional. Shown on their bundles." />
      {services.accounts.users.takesPasswords && <NewPasswordField label="Password" />}
      <div class="row">
        <Checkbox name="admin">Administrator</Checkbox>
        {services.accounts.users.takesPasswords && (
          <Checkbox name="no-password">No password, only tokens or single sign-on</Checkbox>
        )}
      </div>
    </>
  ),
  async run({ form, services: { accounts } }, actor) {
    const hasPassword = accounts.users.takesPasswords && !form.has("no-password");
    const choice = choosePassword(form);
    if (!hasPassword && !choice.isMadeUp)
      throw invalidRequest("Password: leave it empty for a user who is to have none");
    const password = hasPassword ? choice.password : undefined;
    const user = parseFields(NEW_USER, { ...textsOf(form, "name", "email"), admin: form.has("admin"), password });
    await accounts.users.add(actor, user);
    const message = `Added the user ${user.name}.`;
    return hasPassword ? doneWithPassword(choice, message) : message;
  },
});
