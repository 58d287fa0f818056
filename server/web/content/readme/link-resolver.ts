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
  /** Shown if the link has no text of its own. */
  readonly label: string;
  readonly isExternal: boolean;
}

/** Keeps a README's ids apart from the page's own. */
const ID_PREFIX = "user-content-";
const LINKABLE = new Set(["http:", "https:", "mailto:"]);
const MAX_ADDRESS_LENGTH = 2048;
const RASTER_NAME = /\.(?:png|jpe?g|gif|webp|avif)$/i;

/** Resolves the links and images of a README, and hands out the ids of its anchors. */
export class LinkResolver {
  readonly #links: Links;
  readonly #files: ReadonlySet<string>;
  readonly #folders: ReadonlySet<string>;
  /** How often each id was asked for. */
  readonly #claims = new Map<string, number>();

  constructor(private readonly owner: ReadmeOwner) {
    this.#links = new Links(owner.base);
    this.#files = new Set(owner.paths);
    this.#folders = foldersOf(owner.paths).add("");
  }

  /** The id that GitHub gives a heading, since that is what authors link to. */
  claimId(title: string): string {
    const slug = slugOf(title);
    const earlier = this.#claims.get(slug) ?? 0;
    this.#claims.set(slug, earlier + 1);
    return earlier === 0 ? ID_PREFIX + slug : this.claimId(`${slug}-${earlier}`);
  }

  /** Undefined for a link that is unsafe, or that names a file which was not published. */
  link(written: string): ReadmeLink | undefined {
    const target = written.trim().replace(/^\/\//, "https://");
    if (target === "" || target.length > MAX_ADDRESS_LENGTH) return undefined;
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
    const href = this.#links.files(this.owner.name, this.owner.version, path) + line;
    return { href, label: path || "Files", isExternal: false };
  }

  /** The URL of a raster image in the bundle itself. No other image is loaded. */
  image(written: string): string | undefined {
    const path = pathOf(written.trim());
    const isOurs = RASTER_NAME.test(path) && this.#files.has(path);
    return isOurs ? this.#links.raw(this.owner.name, this.owner.version, path) : undefined;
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
