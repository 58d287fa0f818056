// The upstreams, and the names that are given back to them.
import { z } from "zod";
import { BundleIdentifier } from "../../../../bundle/identifier.js";
import { parseRequest } from "../../../parse-request.js";
import { releaseName } from "../../../publish/release-name.js";
import type { Services } from "../../../services.js";
import { describeUpstream } from "../../../upstream/description.js";
import type { Route } from "../../route.js";
import { type AdminAction, adminRoute } from "./route.js";

const FILTER = z.object({ for: z.string().optional() });

export function adminUpstreamRoutes(services: Services): Route[] {
  const { upstreams } = services;
  const list: AdminAction = (_, { request }) => {
    const name = parseRequest(FILTER, request.query).for;
    const listed =
      name === undefined ? upstreams.all : [upstreams.of(BundleIdentifier.of(name).packageName) ?? []].flat();
    return { upstreams: listed.map(({ settings }) => describeUpstream(settings)) };
  };
  return [
    adminRoute("upstream-list", "get", "upstreams", list),
    adminRoute("name-release", "delete", "names/:name", (actor, { params }) =>
      releaseName(services, actor, params.name),
    ),
  ];
}
