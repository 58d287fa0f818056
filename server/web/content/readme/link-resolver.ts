import { posix } from "node:path";
import { foldersOf } from "../../../../bundle/archive/paths.js";
import { Links } from "../../links.js";
import { type Anchors, fragmentTo } from "./anchors.js";
import { isMarkdownPath } from "./markdown-files.js";
import { pageInRepository, type SourceRepository } from "./repository.js";

/** The version that a README belongs to. */
export interface ReadmeOwner {
  readonly base: string;
  readonly name: string;
  readonly version: string;
  readonly paths: readonly string[];
  readonly repository?: SourceRepository | undefined;
}

export interface ReadmeLink {
  readonly href: string;
  /** Shown if the link has no text of its own. */
  readonly label: string;
  readonly isExternal: boolean;
}

const LINKABLE = new Set(["http:", "https:", "mailto:"]);
const MAX_ADDRESS_LENGTH = 2048;
const IMAGE_NAME = /\.(?:png|jpe?g|gif|webp|avif|svg)$/i;
/** On GitHub, two steps up from a file at the root are the project's other pages. */
const PROJECT_PAGE =
  /^\.\.\/\.\.\/((?:issues|pulls?|wiki|releases|tags|actions|discussions|commits?|compare|graphs|security|tree|blob)(?:\/.*)?)$/;

/** Resolves the links and images of a README, or of another Markdown file. */
export class LinkResolver {
  readonly #links: Links;
  readonly #files: ReadonlySet<string>;
  readonly #folders: ReadonlySet<string>;
  /** The bundle's folder in its repository, against which paths are resolved. */
  readonly #directory: string;

  constructor(
    private readonly owner: ReadmeOwner,
    private readonly ownPath: string,
    private readonly anchors: Anchors,
  ) {
    this.#links = new Links(owner.base);
    this.#files = new Set(owner.paths);
    this.#folders = foldersOf(owner.paths).add("");
    this.#directory = owner.repository?.directory ?? "/";
  }

  /** Undefined for a link that is unsafe, or that would lead nowhere. */
  link(written: string): ReadmeLink | undefined {
    const target = normalize(written);
    if (target === "" || target.length > MAX_ADDRESS_LENGTH) return undefined;
    if (isAbsolute(target)) return externalLink(target);
    const { path, fragment } = partsOf(target);
    const inBundle = this.#inBundle(path);
    const isFolderOfReadme = inBundle === "" && fragment !== "" && /^readme\.\w+$/i.test(this.ownPath);
    const isItself = inBundle.toLowerCase() === this.ownPath.toLowerCase() && fragment !== "" && !lineOf(fragment);
    if (path === "" || isFolderOfReadme || isItself) {
      const href = this.anchors.linkTo(fragment);
      return href === undefined ? undefined : { href, label: fragment || "Top", isExternal: false };
    }
    const published = this.#publishedLink(inBundle, fragment);
    const leavesBundle = this.#fromRoot(path).startsWith("../");
    return (leavesBundle ? undefined : published) ?? this.#repositoryLink(target) ?? published;
  }

  /** The URL of an image in the bundle itself. No other image is loaded. */
  image(written: string): string | undefined {
    const target = normalize(written);
    const path = this.#inBundle(partsOf(target).path);
    const isOurs = !isAbsolute(target) && IMAGE_NAME.test(path) && this.#files.has(path);
    return isOurs ? this.#links.raw(this.owner.name, this.owner.version, path) : undefined;
  }

  #publishedLink(path: string, fragment: string): ReadmeLink | undefined {
    if (!this.#files.has(path) && !this.#folders.has(path)) return undefined;
    const place = lineOf(fragment) ?? (isMarkdownPath(path) ? fragmentTo(fragment) : "");
    const href = this.#links.files(this.owner.name, this.owner.version, path) + place;
    return { href, label: path || "Files", isExternal: false };
  }

  #repositoryLink(target: string): ReadmeLink | undefined {
    const { repository } = this.owner;
    if (!repository) return undefined;
    const { path, suffix } = partsOf(target);
    const fromRoot = this.#fromRoot(path);
    const [, page] = PROJECT_PAGE.exec(fromRoot) ?? [];
    if (page) return externalLink(`${repository.home}/${page}${suffix}`);
    const address = pageInRepository(repository, posix.resolve("/", fromRoot));
    const link = externalLink(address + (address.includes("?") ? suffix.replace(/^\?/, "&") : suffix));
    return link && { ...link, label: posix.basename(fromRoot) || link.label };
  }

  /** The path from the repository's root, which is where a leading slash starts. */
  #fromRoot(path: string): string {
    const folder = path.startsWith("/") ? "" : `${this.#directory}/${posix.dirname(this.ownPath)}`;
    return posix.join(`./${folder}`, path);
  }

  /** The path from the bundle's root. It starts with `..` if it is elsewhere in the repository. */
  #inBundle(path: string): string {
    return posix.relative(this.#directory, posix.resolve("/", this.#fromRoot(path)));
  }
}

/** As a browser reads an address. */
function normalize(written: string): string {
  return written
    .replace(/[\t\n\r]/g, "")
    .trim()
    .replace(/^\/\//, "https://");
}

function isAbsolute(target: string): boolean {
  return /^[a-z][a-z\d+.-]*:/i.test(target) || URL.canParse(target);
}

function externalLink(address: string): ReadmeLink | undefined {
  if (!URL.canParse(address)) return undefined;
  const { protocol, href, hostname, pathname } = new URL(address);
  return LINKABLE.has(protocol) ? { href, label: hostname || pathname || href, isExternal: true } : undefined;
}

/** The suffix is the query and the fragment, as written. */
function partsOf(target: string): { path: string; fragment: string; suffix: string } {
  const [, path = "", suffix = "", fragment = ""] = /^([^?#]*)([^#]*#?(.*))$/s.exec(target) ?? [];
  return { path: decode(path).replaceAll("\\", "/"), fragment: decode(fragment), suffix };
}

function lineOf(fragment: string): string | undefined {
  return /^#L\d+(?=$|[-C])/.exec(`#${fragment}`)?.[0];
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
