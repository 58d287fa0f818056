// The upstreams, and the names that are given back to them.
import { z } from "zod";
import { parseRequest } from "../../../parse-request.js";
import { releaseName } from "../../../publish/release-name.js";
import type { Services } from "../../../services.js";
import { describeUpstreams } from "../../../upstream/description.js";
import type { Route } from "../../route.js";
import { type AdminAction, adminRoute } from "./route.js";

const FILTER = z.object({ for: z.string().optional() });

export function adminUpstreamRoutes(services: Services): Route[] {
  const list: AdminAction = (_, { request }) => ({
    upstreams: describeUpstreams(services.upstreams, parseRequest(FILTER, request.query).for),
  });
  return [
    adminRoute("upstream-list", "get", "upstreams", list),
    adminRoute("name-release", "delete", "names/:name", (actor, { params }) =>
      releaseName(services, actor, params.name),
    ),
  ];
}
