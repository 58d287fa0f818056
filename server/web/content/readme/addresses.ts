// Replaces every address in a README with one that `LinkResolver` gives, or removes it.
import type { Element, Properties, Root } from "hast";
import type { LinkResolver, ReadmeLink } from "./link-resolver.js";
import { addClass, attributeOf, element, elementsIn, isElement, isNamed, isSilent, replace, textNode } from "./tree.js";

export function resolveAddresses(tree: Root, resolver: LinkResolver): void {
  const all = elementsIn(tree);
  const links = new Map<Element, ReadmeLink>();
  for (const { node, ancestors } of all) {
    const around = ancestors.find((each): each is Element => each.type === "element" && links.has(each));
    if (node.tagName === "img") resolveImage(node, resolver, around);
    else if (node.tagName === "video") resolveVideo(node, resolver, around);
    else if (node.tagName === "source") resolveSource(node, resolver);
    else if (node.tagName === "a" && node.properties.href !== undefined) {
      const link = around ? undefined : resolver.link(attributeOf(node, "href"));
      if (link) links.set(node, link);
      else unlink(node);
    }
  }
  for (const [node, link] of links) completeLink(node, link);
}

/** A link needs a name, which it may only now have got from its images. */
function completeLink(node: Element, link: ReadmeLink): void {
  Object.assign(node.properties, linkProperties(link));
  if (attributeOf(node, "className") === "footnote-backref") node.properties.ariaLabel = "Back to the reference";
  if (!isSilent(node)) return;
  const showsImage = elementsIn(node).some((inner) => isNamed(inner.node, "img"));
  if (showsImage) node.properties.ariaLabel = link.label;
  else if (node.children.some(isElement)) node.children.push(labelOf(link.label));
  else unlink(node);
}

function unlink(node: Element): void {
  replace(node, element("span", { id: node.properties.id }, node.children));
}

/** An image that is not loaded becomes a label, which links to the image unless it is in a link already. */
function resolveImage(node: Element, resolver: LinkResolver, around: Element | undefined): void {
  const { id, title, width, height, align } = node.properties;
  const source = attributeOf(node, "src");
  const link = resolver.link(source);
  const src = resolver.image(source);
  const alt = attributeOf(node, "alt").trim() || attributeOf(node, "title").trim();
  if (src !== undefined) {
    node.properties = { src, alt: alt || link?.label || "", id, title, width, height, align, loading: "lazy" };
  } else if (link && !around) {
    replace(node, element("a", { ...linkProperties(link), id }, [labelOf(alt || "Image")]));
  } else {
    replace(node, alt ? labelOf(alt) : element("span", {}));
    node.properties.id = id;
  }
  const scheme = /#gh-(dark|light)-mode-only$/.exec(source)?.[1];
  // A link with nothing else in it is hidden together with its image.
  if (scheme) addClass(around?.children.filter(isElement).length === 1 ? around : node, `only-${scheme}`);
}

/** A video is not loaded either. */
function resolveVideo(node: Element, resolver: LinkResolver, around: Element | undefined): void {
  const sources = [node, ...node.children.filter(isElement)].map((each) => attributeOf(each, "src"));
  const link = around ? undefined : resolver.link(sources.find(Boolean) ?? "");
  const label = labelOf("Video");
  replace(
    node,
    element("span", { id: node.properties.id }, [link ? element("a", linkProperties(link), [label]) : label]),
  );
}

/** One of the choices of a `<picture>`. */
function resolveSource(node: Element, resolver: LinkResolver): void {
  const [first = ""] = attributeOf(node, "srcSet").trim().split(/[\s,]/, 1);
  const srcSet = resolver.image(first);
  if (srcSet === undefined) replace(node, element("span", { id: node.properties.id }));
  else node.properties = { ...node.properties, src: undefined, srcSet };
}

function linkProperties({ href, isExternal }: ReadmeLink): Properties {
  return { href, rel: isExternal ? ["nofollow", "ugc", "noopener"] : undefined };
}

function labelOf(text: string): Element {
  return element("span", { className: ["image-label"] }, [textNode(text)]);
}
