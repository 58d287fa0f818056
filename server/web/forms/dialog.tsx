import type { ComponentChildren, VNode } from "preact";
import { Card, PageHeading, type Parent } from "../components.js";
import type { View } from "../page.js";
import { Button, HiddenFields, PostForm } from "./controls.js";

/** A narrow page with one purpose. `lead` is the line under the title. */
export function Dialog({ title, lead, children }: Parent & { title: string; lead?: ComponentChildren }): VNode {
  return (
    <div class="dialog">
      <PageHeading title={title}>{lead}</PageHeading>
      {children}
    </div>
  );
}

interface ConfirmationProps {
  /** Such as "Revoke this token?". */
  readonly title: string;
  /** What will happen. */
  readonly lead: ComponentChildren;
  /** Shown in the form, above the buttons. */
  readonly details?: ComponentChildren;
  /** The link that the form is posted to, with `fields`. */
  readonly action: string;
  readonly fields?: Readonly<Record<string, string>>;
  /** The label of the button that does it. */
  readonly button: string;
  /** The link back. */
  readonly cancel: string;
}

/** The page that asks before an act that cannot be undone. */
export function confirmation({ title, lead, details, action, fields = {}, button, cancel }: ConfirmationProps): View {
  const body = (
    <Dialog title={title} lead={lead}>
      <Card>
        <PostForm action={action}>
          <HiddenFields entries={Object.entries(fields)} />
          {details}
          <div class="choices">
            <Button kind="danger">{button}</Button>
            <a class="button" href={cancel}>
              Cancel
            </a>
          </div>
        </PostForm>
      </Card>
    </Dialog>
  );
  return { title, body };
}
