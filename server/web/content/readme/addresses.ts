import { posix } from "node:path";
import { foldersOf } from "../../../../bundle/archive/paths.js";
import { Links } from "../../links.js";

/** The version that a README belongs to. */
export interface ReadmeOwner {
  readonly base: string;
  readonly name: string;
  readonly version: string;
  readonly paths: readonly string[];
}

export interface ReadmeLink {
  readonly href: string;
  /** Stands in for a text that is missing. */
  readonly label: string;
  readonly isExternal: boolean;
}

/** No id of ours starts with it. */
const ID_PREFIX = "user-content-";
const LINKABLE = new Set(["http:", "https:", "mailto:"]);
const LONGEST_ADDRESS = 2048;
const RASTER_NAME = /\.(?:png|jpe?g|gif|webp|avif)$/i;

/** Where a README's links lead, and the ids that they can lead to. */
export class Addresses {
  readonly #links: Links;
  readonly #files: ReadonlySet<string>;
  readonly #folders: ReadonlySet<string>;
  /** How often each id was asked for. */
  readonly #claims = new Map<string, number>();

  constructor(private readonly home: ReadmeOwner) {
    this.#links = new Links(home.base);
    this.#files = new Set(home.paths);
    this.#folders = foldersOf(home.paths).add("");
  }

  /** The id that GitHub gives a heading, since that is what authors link to. */
  claimId(title: string): string {
    const slug = slugOf(title);
    const earlier = this.#claims.get(slug) ?? 0;
    this.#claims.set(slug, earlier + 1);
    return earlier === 0 ? ID_PREFIX + slug : this.claimId(`${slug}-${earlier}`);
  }

  /** Undefined for an address that is unsafe, or names a file that was not published. */
  link(written: string): ReadmeLink | undefined {
    const target = written.trim().replace(/^\/\//, "https://");
    if (target === "" || target.length > LONGEST_ADDRESS) return undefined;
    if (URL.canParse(target)) {
      const { protocol, href, hostname, pathname } = new URL(target);
      return LINKABLE.has(protocol) ? { href, label: hostname || pathname || href, isExternal: true } : undefined;
    }
    if (target.startsWith("#")) {
      const slug = slugOf(decode(target.slice(1))).replace(ID_PREFIX, "");
      return { href: `#${slug && ID_PREFIX + slug}`, label: "#", isExternal: false };
    }
    const path = pathOf(target);
    if (!this.#files.has(path) && !this.#folders.has(path)) return undefined;
    const line = /#L\d+/.exec(target)?.[0] ?? "";
    const href = this.#links.files(this.home.name, this.home.version, path) + line;
    return { href, label: path || "Files", isExternal: false };
  }

  /** Only a raster image in the bundle itself is loaded. */
  image(written: string): string | undefined {
    const path = pathOf(written.trim());
    const isOurs = RASTER_NAME.test(path) && this.#files.has(path);
    return isOurs ? this.#links.raw(this.home.name, this.home.version, path) : undefined;
  }
}

function slugOf(title: string): string {
  return title
    .trim()
    .toLowerCase()
    .replace(/[^\p{L}\p{M}\p{N}_ -]/gu, "")
    .replaceAll(" ", "-");
}

function pathOf(target: string): string {
  const [path = ""] = target.split(/[?#]/, 1);
  return posix.join("/", decode(path), "/").slice(1, -1);
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
