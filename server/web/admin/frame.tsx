import type { ComponentChildren, VNode } from "preact";
import { PageHeading, type Parent, Tabs } from "../components.js";
import { useLinks } from "../context.js";

/** The path of each section below `/admin`, in the order of the navigation. */
const SECTIONS = {
  Users: "users",
  "Audit log": "audit",
} as const;

interface FrameProps extends Parent {
  readonly current: keyof typeof SECTIONS;
  /** By default the section's name. */
  readonly title?: string;
  /** The line under the title. */
  readonly lead?: ComponentChildren;
}

/** The navigation and the heading around each page of the administration. */
export function Frame({ current, title = current, lead, children }: FrameProps): VNode {
  const links = useLinks();
  const tabs = Object.entries(SECTIONS).map(([label, path]) => ({
    label,
    href: links.admin(path),
    current: label === current,
  }));
  return (
    <div class="admin">
      <Tabs label="Administration" tabs={tabs} />
      <div>
        <PageHeading title={title}>{lead}</PageHeading>
        {children}
      </div>
    </div>
  );
}
