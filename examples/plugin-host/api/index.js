/** Makes the `apply` that a plugin of the editor exports. */
export function eachLine(change) {
  return (text) => text.split("\n").map(change).join("\n");
}
