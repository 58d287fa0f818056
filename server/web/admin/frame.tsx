import type { ComponentChildren, VNode } from "preact";
import { Notice, PageHeading, type Parent, Tabs } from "../components.js";
import { usePageRequest } from "../context.js";
import type { View } from "../page.js";

/** The path of each section below `/admin`, in the order of the navigation. */
const SECTIONS = {
  Users: "users",
  Tokens: "tokens",
  Identities: "identities",
  Groups: "groups",
  Scopes: "scopes",
  "Trusted publishers": "trusts",
  Blocks: "blocks",
  "Who is affected": "affected",
  Advisories: "advisories",
  Rules: "rules",
  Retention: "retention",
  Webhooks: "webhooks",
  Upstreams: "upstreams",
  "Build cache": "build-cache",
  "Signing keys": "keys",
  "Audit log": "audit",
} as const;

interface FrameProps extends Parent {
  readonly current: keyof typeof SECTIONS;
  /** By default the section's name. */
  readonly title?: string;
  /** The line under the title. */
  readonly lead?: ComponentChildren;
}

function Frame({ current, title = current, lead, children }: FrameProps): VNode {
  const { links, services } = usePageRequest();
  const tabs = Object.entries(SECTIONS).map(([label, path]) => ({
    label,
    href: links.admin(path),
    current: label === current,
  }));
  return (
    <div class="admin">
      <Tabs label="Administration" tabs={tabs} />
      <div class="admin-section">
        <PageHeading title={title}>{lead}</PageHeading>
        {services.settings.readOnly && (
          <Notice>This server is read-only. Its blocks and advisories can be changed, and its caches moved.</Notice>
        )}
        {children}
      </div>
    </div>
  );
}

/** A page of the administration, with the navigation and its heading. */
export function framed(frame: FrameProps, content: ComponentChildren): View {
  return { title: frame.title ?? frame.current, body: <Frame {...frame}>{content}</Frame> };
}
