/** A label, and in brackets those of the notes that apply. */
export function withNotes(label: string, notes: readonly (string | false | undefined)[]): string {
  const shown = notes.filter(Boolean);
  return shown.length > 0 ? `${label} (${shown.join(", ")})` : label;
}
