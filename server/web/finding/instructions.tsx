import type { VNode } from "preact";
export function FirstBundle(): VNode {
  return <p />;
}
export function SetUp(): VNode {
  return <p />;
}
