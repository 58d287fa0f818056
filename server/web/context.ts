import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Links } from "./links.js";
import type { Visit } from "./page.js";

export const VisitContext = createContext<Visit | undefined>(undefined);

/** The visit that a component is being rendered for. */
export function useVisit(): Visit {
  const visit = useContext(VisitContext);
  if (!visit) throw new Error("A component was rendered outside a page");
  return visit;
}

export function useLinks(): Links {
  return useVisit().links;
}
