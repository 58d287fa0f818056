import { listen, type Listener } from "./http/listener.js";
import type { Instance, Reporting } from "./instance.js";
import { openResponder } from "./responder.js";
import type { Settings } from "./settings/settings.js";

/** Serves from this process. */
export async function openInstance(settings: Settings, reporting: Reporting): Promise<Instance> {
  const responder = await openResponder(settings, reporting);
  let listener: Listener | undefined;
  let { tls } = settings;
  return {
    async listen(port) {
      listener = await listen(responder, { ...settings, port });
      // A worker that replaces another may be told to reload while it starts.
      if (tls !== settings.tls) listener.renew(tls);
      return listener.url;
    },
    admitAdministrator: () => responder.admitAdministrator(),
    async reload(next, log) {
      await responder.reload(next, log);
      listener?.renew((tls = next.tls));
    },
    async close() {
      try {
        await listener?.close();
      } finally {
        await responder.close();
      }
    },
  };
}
