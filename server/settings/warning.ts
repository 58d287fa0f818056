import type { Settings } from "./settings.js";

/** What the operator should know about the upstreams at the start. */
export function warningsAbout({ upstreams, upstreamWarnings, private: isPrivate }: Settings): string[] {
  const lent = upstreams.filter(({ token, readers }) => !isPrivate && token !== undefined && !readers);
  return [...upstreamWarnings, ...lent.map(({ name }) => lentTokenWarning(name))];
}

/** For a server that lends its token for an upstream to anyone, though the operator has not said so. */
function lentTokenWarning(name: string): string {
  return (
    `This server is not private, so anyone can read what its token reads at the upstream ${name}, except what a ` +
    "Rookery upstream keeps from the public. Say who may with --upstream-readers (anyone, users, user:NAME or " +
    "group:NAME), or add --private."
  );
}
