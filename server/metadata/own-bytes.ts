/** Joins chunks in memory of their own. A small buffer is often a slice of a far larger one, which a cache would pin. */
export function ownBytes(chunks: readonly Buffer[]): Buffer {
  const joined = Buffer.allocUnsafeSlow(chunks.reduce((sum, { length }) => sum + length, 0));
  let offset = 0;
  for (const chunk of chunks) offset += chunk.copy(joined, offset);
  return joined;
}
