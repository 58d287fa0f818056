import type { RookeryError } from "../../../bundle/errors.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { nearBundles } from "../../catalog/search/near.js";
import { FailureBody } from "../failure.js";
import type { PageRequest, View } from "../page.js";
import { HitList } from "./hit-list.js";

/** It is the same for a bundle that the caller may not read. If only a version is missing, the bundle comes first. */
export async function missingBundleView(wanted: string, error: RookeryError, visit: PageRequest): Promise<View> {
  const { caller, links, here, services } = visit;
  const [name] = splitAtVersion(wanted);
  const near = await nearBundles(services.database, name, caller);
  const title = near[0]?.name === name ? "Version not found" : "Bundle not found";
  const body = (
    <FailureBody status={404} title={title} error={error.message} hint={error.hint}>
      {caller.user === undefined && (
        <p class="muted">
          Restricted bundles show only after you <a href={links.login(here)}>log in</a>.
        </p>
      )}
      {near.length > 0 && (
        <>
          <h2>Did you mean</h2>
          <HitList hits={near} />
        </>
      )}
    </FailureBody>
  );
  return { status: 404, title, body };
}
