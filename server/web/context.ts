// Preact contexts, which give components the links and the request without passing them down as props.
import { type Context, createContext } from "preact";
import { useContext } from "preact/hooks";
import type { Links } from "./links.js";
import type { PageRequest } from "./page.js";

export const LinksContext = createContext<Links | undefined>(undefined);
export const PageRequestContext = createContext<PageRequest | undefined>(undefined);
export const TypedContext = createContext<URLSearchParams | undefined>(undefined);

export function useLinks(): Links {
  return useProvided(LinksContext);
}

/** The request that is being rendered. An error page has none, so its components may use only `useLinks`. */
export function usePageRequest(): PageRequest {
  return useProvided(PageRequestContext);
}

/** What was typed into the enclosing `PostForm`, if that was refused and is shown again. */
export function useTyped(): URLSearchParams | undefined {
  return useContext(TypedContext);
}

function useProvided<T>(context: Context<T | undefined>): T {
  const value = useContext(context);
  if (value === undefined) throw new Error("A component was rendered outside a page");
  return value;
}
