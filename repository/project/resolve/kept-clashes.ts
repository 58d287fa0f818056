// A lock may hold a peer clash that no version mends. An update then leaves both sides where they are, and does not fail.
import { splitAtVersion } from "../../../bundle/identifier.js";
import { UnsatisfiableError } from "../../../resolver/explain/unsatisfiable.js";
import { isStored, type LockedEdge, NOWHERE } from "../../../resolver/model/locked-edges.js";
import { labelOf } from "./compare.js";

/**
 * Resolves with the addresses unlocked. For as long as that fails on some of `clashes`, their ends are locked again.
 * Gives the addresses that were unlocked in the end, and a warning for each that was not.
 */
export async function keepingClashes<Result>(
  clashes: readonly LockedEdge[],
  wanted: ReadonlySet<string>,
  resolve: (unlocked: ReadonlySet<string>) => Promise<Result>,
): Promise<{ result: Result; unlocked: Set<string>; warnings: string[] }> {
  const unlocked = new Set(wanted);
  const warnings: string[] = [];
  for (;;) {
    try {
      return { result: await resolve(unlocked), unlocked, warnings };
    } catch (error) {
      const { size } = unlocked;
      for (const { from, slot, to } of clashes.filter((edge) => isInProof(edge, error))) {
        const clash = `${labelOf(from)} and its peer ${slot}`;
        for (const address of [from, to]) {
          if (unlocked.delete(address) && address !== NOWHERE)
            warnings.push(`${address} stays: no update mends the clash that the lock has between ${clash}`);
        }
      }
      if (unlocked.size === size) throw error;
    }
  }
}

function isInProof({ from, slot }: LockedEdge, error: unknown): boolean {
  const isFrom = (bundle: string): boolean => !isStored(from) || splitAtVersion(from)[0] === bundle;
  return (
    error instanceof UnsatisfiableError &&
    error.proof.some((fact) => fact.kind === "needs" && fact.peer && fact.dependency === slot && isFrom(fact.bundle))
  );
}
