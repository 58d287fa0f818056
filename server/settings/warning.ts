import type { Settings } from "./settings.js";

/** The warning for a server that lends its token for the upstream to anyone, though the operator has not said so. */
export function lentTokenWarning({ upstream, private: isPrivate }: Settings): string | undefined {
  if (isPrivate || upstream?.token === undefined || upstream.readers) return undefined;
  return (
    "This server is not private, so anyone can read what its token reads at the upstream, except what a Rookery " +
    "upstream keeps from the public. Say who may with --upstream-readers (anyone, users, user:NAME or group:NAME), " +
    "or add --private."
  );
}
