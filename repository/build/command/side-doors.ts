/** Knows where the text of a command's files leads to sources that are not behind any of its declarations. */
export interface SideDoors {
  /** What the command also depends on: the default inputs of these folders, and these files. */
  fromInputs(label: string, inputs: readonly string[]): { folders: readonly string[]; files: readonly string[] };
  /** Whether those who use its outputs may be led on to its inputs. */
  isInOutputs(label: string, outputs: readonly string[]): boolean;
}
