// The table of the pages below `/admin`.
import type { Page } from "../page.js";
import { showAudit } from "./audit.js";
import { showUsers } from "./users.js";

export const ADMIN_PAGES: readonly Page[] = [
  { name: "page-users", method: "get", path: "/admin/users", access: "admin", handle: showUsers },
  { name: "page-audit", method: "get", path: "/admin/audit", access: "admin", handle: showAudit },
];
