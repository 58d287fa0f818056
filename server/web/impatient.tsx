import { codeOf } from "../../bundle/errors.js";
import { Patience } from "../metadata/patience.js";
import { FailureBody } from "./failure.js";
import type { Page, View } from "./page.js";

/** The page, but all that it reads through `services.bundles` gives up on a silent upstream within seconds. */
export function impatient(page: Page): Page {
  return {
    ...page,
    async handle(request) {
      const patience = new Patience();
      const services = { ...request.services, bundles: request.services.bundles.within(patience) };
      try {
        return await page.handle({ ...request, services });
      } catch (error) {
        if (!patience.isWorn || codeOf(error) !== "SERVER_UNAVAILABLE") throw error;
        return silenceView(request.here);
      }
    },
  };
}

function silenceView(here: string | undefined): View {
  const title = "The upstream does not answer";
  const error = "What this page shows is not cached here, and the upstream registry has not delivered it yet";
  const body = (
    <FailureBody status={503} title={title} error={error}>
      {here && (
        <p>
          <a href={here}>Try again</a>
        </p>
      )}
    </FailureBody>
  );
  return { status: 503, title, body };
}
