/** The page at `path` below `/-/web/bundle/`. In its `text`, one space stands for each run of tags. */
export async function readBundlePage(url: string, path: string, token?: string) {
  const response = await fetch(
    `${url}/-/web/bundle/${path}`,
    token ? { headers: { authorization: `Bearer ${token}` } } : {},
  );
  const html = await response.text();
  return { status: response.status, html, text: html.replace(/(?:<[^>]*>| )+/g, " ") };
}
