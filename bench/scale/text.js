// Made-up bundles whose words are spread as real ones are: a few are everywhere, and most are rare.
import { createHash } from "node:crypto";

const SYLLABLES = [..."bcdfghklmnprstvw"].flatMap((consonant) => [..."aeiou"].map((vowel) => consonant + vowel));
const VOCABULARY = 50_000;
const [KEYWORDS, DESCRIPTION_WORDS, README_WORDS] = [3, 8, 30];

/** Every bundle has both. */
export const COMMON_WORDS = ["install", "license"];

/** Each is in about one bundle in six, and all are in about one in 200. */
export const FREQUENT_WORDS = [20, 22, 24].map(spell);

/** Only the bundle of this number has it. */
export function rareWord(number) {
  return `q${number}x`;
}

export function nameOf(number) {
  return `${number % 4 === 0 ? "@acme/" : ""}${wordsOf(`name ${number}`, 2).join("-")}-${number}`;
}

/** The same for every version, as it mostly is. */
export function contentOf(number, version) {
  const name = nameOf(number);
  const words = wordsOf(`text ${number}`, KEYWORDS + DESCRIPTION_WORDS + README_WORDS);
  const manifest = {
    name,
    version,
    keywords: words.splice(0, KEYWORDS),
    description: `${words.splice(0, DESCRIPTION_WORDS).join(" ")} ${rareWord(number)}`,
    dependencies: { [nameOf(number >> 1)]: "^1.0.0" },
  };
  return { manifest, readme: `# ${name}\n\n## Install\n\n${words.join(" ")}.\n\n## License\n\nMIT\n` };
}

/** By Zipf's law: a word is half as frequent as the one of half its rank. */
function wordsOf(seed, count) {
  const noise = createHash("shake256", { outputLength: 4 * count })
    .update(seed)
    .digest();
  return Array.from({ length: count }, (_, index) =>
    spell(Math.floor(VOCABULARY ** (noise.readUInt32LE(4 * index) / 2 ** 32))),
  );
}

function spell(rank) {
  const rest = Math.floor(rank / SYLLABLES.length);
  return SYLLABLES[rank % SYLLABLES.length] + (rest > 0 ? spell(rest) : "n");
}
