import { codeOf } from "../../bundle/errors.js";
import { type Lateness, Patience } from "../metadata/patience.js";
import { FailureBody } from "./failure.js";
import type { Page, View } from "./page.js";

/** The page, but all that it reads through `services.bundles` stops waiting for an upstream within seconds. */
export function impatient(page: Page): Page {
  return {
    ...page,
    async handle(request) {
      const patience = new Patience();
      const services = { ...request.services, bundles: request.services.bundles.within(patience) };
      try {
        return await page.handle({ ...request, services });
      } catch (error) {
        if (!patience.lateness || codeOf(error) !== "SERVER_UNAVAILABLE") throw error;
        return lateView(patience.lateness, request.here);
      }
    },
  };
}

function lateView({ cause: title, advice }: Lateness, here: string | undefined): View {
  const error = "What this page shows is not cached here, and the upstream registry has not delivered it yet";
  const body = (
    <FailureBody status={503} title={title} error={error} hint={`${advice}.`}>
      {here && (
        <p>
          <a href={here}>Try again</a>
        </p>
      )}
    </FailureBody>
  );
  return { status: 503, title, body };
}
