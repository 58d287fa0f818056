// The links within a graph. They are relative, since a page has hundreds and the address of its graph may be long.
import { createContext, type VNode } from "preact";
import { useContext } from "preact/hooks";
import type { Parent } from "../components.js";
import { formatInquiry, type Inquiry } from "./inquiry.js";

/** The fragment that the links end in, on a page whose graph is far from the top. */
export const GraphFragment = createContext("");

export function useInquiryHref(): (inquiry: Inquiry) => string {
  const fragment = useContext(GraphFragment);
  return (inquiry) => formatInquiry(inquiry) + fragment;
}

export function InquiryLink({ to, label, children }: Parent & { to: Inquiry; label?: string }): VNode {
  return (
    <a href={useInquiryHref()(to)} aria-label={label}>
      {children}
    </a>
  );
}
