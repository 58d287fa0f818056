// Generates tarballs with odd names, headers and framing. It writes headers itself, as node-tar writes only sane ones.
import { gzipSync } from "node:zlib";
import fc from "fast-check";

interface RawEntry {
  readonly name: string;
  readonly body: string | Buffer;
  readonly type?: string;
  readonly prefix?: string;
  readonly link?: string;
  readonly mode?: string;
  readonly magic?: string;
  readonly size?: keyof typeof SIZES;
  readonly checksumError?: number;
}

const SIZES = {
  octal: (size: number) => size.toString(8).padStart(11, "0"),
  spaced: (size: number) => ` ${size.toString(8)} `,
  base256: (size: number) => `\x80${"\0".repeat(9)}${String.fromCharCode(size >> 8, size & 255)}`,
  zero: () => "0",
  blank: () => "",
  negative: () => "-1000",
  aBlockMore: (size: number) => (size + 512).toString(8),
};

export function blocksOf(entry: RawEntry): Buffer {
  const { name, type = "0", prefix = "", link = "", mode = "644", magic = "ustar\u000000", size = "octal" } = entry;
  const [header, body] = [Buffer.alloc(512), Buffer.from(entry.body)];
  header.write(name, 0, 100);
  header.write(mode, 100);
  header.write(SIZES[size](body.length), 124, "latin1");
  header.write(`        ${type}${link}`, 148);
  header.write(magic, 257);
  header.write(prefix, 345, 155);
  const sum = header.reduce((total, byte) => total + byte, entry.checksumError ?? 0);
  header.write(`${sum.toString(8).padStart(6, "0")}\0`, 148);
  return Buffer.concat([header, body, Buffer.alloc(-body.length & 511)]);
}

/** `key=value` as a line of a pax header, which starts with its own length. */
export function paxRecord(record: string): string {
  const rest = Buffer.byteLength(` ${record}\n`);
  return `${rest + String(rest + String(rest).length).length} ${record}\n`;
}

/** One oddity seldom comes with another that would have the tarball refused anyway. */
const mostly = <Value>(usual: Value, ...odd: Value[]): fc.Arbitrary<Value> =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 12 }, fc.constantFrom(...odd));
const manifestOf = (mark: number): string => JSON.stringify({ name: "a", version: `1.0.${mark}` });

const path = fc
  .tuple(
    mostly("package", "other", ".", "", "c:", "package\0"),
    fc.oneof(
      { arbitrary: fc.constantFrom("/", "/", "//", "/./", "/lib/"), weight: 8 },
      fc.constantFrom("\\", "/.\\", "/../", "/lib/../", "///", "///?/a/", "/c:", `/${"./".repeat(1024)}`),
    ),
    fc.oneof(
      { arbitrary: fc.constantFrom("package.json", "a.js", ".gitignore", ".npmignore", "é", "e\u0301"), weight: 6 },
      fc.constantFrom("Package.json", "binding.gyp", "lib", "A.js", "a\nb", "n".repeat(120), ".npmignore/a"),
    ),
    mostly("", "/", "/.", " ", "\0a", "\0\na"),
  )
  .map((parts) => parts.join(""));

const hidden = blocksOf({ name: "package/package.json", body: manifestOf(0) });
const body = fc.oneof({ arbitrary: fc.nat(999).map(manifestOf), weight: 6 }, fc.constantFrom("", hidden));

const entry = fc.record({
  name: path,
  body,
  type: fc.oneof({ arbitrary: fc.constantFrom("0", "\0", "7"), weight: 4 }, fc.constantFrom(..."12356DSMVZ")),
  prefix: mostly("", "package", "package/lib", "\0".repeat(130) + "a"),
  link: mostly("", "package/package.json"),
  mode: mostly("644", "755", "", "0"),
  magic: mostly("ustar\u000000", "ustar  ", ""),
  size: mostly("octal", ...(Object.keys(SIZES) as (keyof typeof SIZES)[])),
  checksumError: mostly(0, 0, 0, 1),
});

const record = fc.oneof(
  { arbitrary: path.map((text) => `path=${text}`), weight: 3 },
  fc.constantFrom("0", "30", "1024", "0x200", "01", "-1", "").map((size) => `size=${size}`),
  fc.constantFrom("linkpath=../../a", "linkpath=a", "path=", "type=5", "mode=493", "mtime=x", "comment=a\nb"),
);
const extension = fc.oneof(
  fc.record({
    name: fc.constant("pax"),
    type: fc.constantFrom(..."xxXg"),
    link: mostly("", "a"),
    body: fc.array(record, { maxLength: 2 }).map((records) => records.map(paxRecord).join("")),
  }),
  fc.record({ name: fc.constant("long"), type: fc.constantFrom(..."LLNK"), body: path.map((text) => `${text}\0`) }),
);

const piece = fc.oneof(
  { arbitrary: entry.map(blocksOf), weight: 6 },
  {
    arbitrary: fc
      .tuple(fc.array(extension, { minLength: 1, maxLength: 2 }), entry)
      .map(([extensions, last]) => Buffer.concat([...extensions, last].map(blocksOf))),
    weight: 5,
  },
  fc.constantFrom(Buffer.alloc(512), Buffer.alloc(1024)),
);

type Framing = (first: Buffer, rest: Buffer) => Buffer;

const plain: Framing = (first, rest) => Buffer.concat([first, rest]);
const whole: Framing = (first, rest) => gzipSync(plain(first, rest));
const framing = fc.oneof(
  { arbitrary: fc.constant(whole), weight: 3 },
  fc.constantFrom<Framing>(
    plain,
    (first, rest) => Buffer.concat([gzipSync(first), gzipSync(rest)]),
    (first, rest) => Buffer.concat([gzipSync(first), Buffer.alloc(512), gzipSync(rest)]),
    (first, rest) => Buffer.concat([whole(first, rest), Buffer.alloc(64)]),
    (first, rest) => Buffer.concat([whole(first, rest), hidden]),
    (first, rest) => gzipSync(whole(first, rest)),
  ),
);

/** Each starts with a good manifest, so that only an oddity can have it refused. */
function framedBy(framings: fc.Arbitrary<Framing>): fc.Arbitrary<Buffer> {
  const first = blocksOf({ name: "package/package.json", body: manifestOf(1000) });
  const parts = fc.tuple(fc.array(piece, { minLength: 1, maxLength: 3 }), mostly(1024, 0, 512), framings);
  return fc.noBias(parts.map(([pieces, end, frame]) => frame(first, Buffer.concat([...pieces, Buffer.alloc(end)]))));
}

export const oddTarball = framedBy(framing);
export const oddTar = framedBy(fc.constant(plain));
