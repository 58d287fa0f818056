import type { Bird } from "./birds.js";

export function greet(birds: readonly Bird[]): string {
  return `Hello, ${birds.join(" and ")}!`;
}
