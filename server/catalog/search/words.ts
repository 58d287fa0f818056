const WORD = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu;
const ACCENT = /[\u0300-\u036f]/g;
const BEYOND_ASCII = /\P{ASCII}/u;
const LONGEST_WORD = 64;
/** This bounds a bundle's rows in the index. */
const MAX_WORDS = 256;

/** The first distinct words of a text, without case or accents. They hold nothing that LIKE reads as a pattern. */
export function wordsOf(text: string): string[] {
  const words = new Set<string>();
  for (const [word] of text.matchAll(WORD)) {
    if (words.add(fold(word)).size === MAX_WORDS) break;
  }
  return [...words];
}

function fold(word: string): string {
  const lower = word.toLowerCase();
  if (!BEYOND_ASCII.test(lower)) return lower.slice(0, LONGEST_WORD);
  // A sigma that ends a prefix is in the middle of the whole word.
  const plain = lower.normalize("NFD").replace(ACCENT, "").normalize("NFC").replaceAll("ς", "σ");
  return Array.from(plain).slice(0, LONGEST_WORD).join("");
}
