import { type Context, createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Links } from "./links.js";
import type { PageRequest } from "./page.js";

export const LinksContext = createContext<Links | undefined>(undefined);
export const VisitContext = createContext<PageRequest | undefined>(undefined);

export function useLinks(): Links {
  return useProvided(LinksContext);
}

/** The visit that a component is being rendered for. The page of a failure has none. */
export function useVisit(): PageRequest {
  return useProvided(VisitContext);
}

function useProvided<T>(context: Context<T | undefined>): T {
  const value = useContext(context);
  if (value === undefined) throw new Error("A component was rendered outside a page");
  return value;
}
