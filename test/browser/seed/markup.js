// A bundle with markup wherever a publisher can write. Any of it that ran would change the page's title, and any that
// became an element would have the class `injected`.

const SCRIPT = "document.title='ran'";
const SCRIPT_URL = `javascript:${SCRIPT}`;

export const MARKUP = `"'><img class=injected src=x onerror="${SCRIPT}"><script>${SCRIPT}</script>`;
export const MARKUP_FILE = `"><img class=injected src=x onerror=${SCRIPT}> #1 100%?.js`;

const README = `# Markup ${MARKUP}

${MARKUP}

<iframe class="injected" src="page.html"></iframe>
<form class="injected" action="/"><button>Send</button></form>
<style>body { display: none }</style>
<a href="${SCRIPT_URL}" onclick="${SCRIPT}">An anchor</a>

[A script](${SCRIPT_URL}), [a disguised one](JaVa&#x53;cript:${SCRIPT}), <${SCRIPT_URL}>,
[a document](data:text/html,<script>${SCRIPT}</script>) and [a title](https://example.com/ "\\" onfocus=\\"${SCRIPT}").

![A remote image](https://example.com/pixel.png) ![One with no scheme](//example.com/pixel.png) ![Its own](picture.svg)

\`\`\`"><img/class=injected/src=x>
${MARKUP}
\`\`\`

\`\`\`html
${MARKUP}
\`\`\`
`;

export const MARKED_UP = ["1.0.0", "1.0.1"].map((version) => ({
  manifest: {
    name: "markup",
    version,
    description: MARKUP,
    keywords: [MARKUP, SCRIPT_URL],
    license: MARKUP,
    author: { name: MARKUP, email: MARKUP, url: SCRIPT_URL },
    homepage: SCRIPT_URL,
    repository: { type: "git", url: SCRIPT_URL },
    bugs: { url: ` ${SCRIPT_URL}` },
    funding: SCRIPT_URL,
    main: MARKUP,
    engines: { node: MARKUP },
    scripts: { postinstall: MARKUP },
    optionalDependencies: { ms: MARKUP },
  },
  files: {
    "README.md": README,
    [MARKUP_FILE]: `// ${version} ${MARKUP}\n`,
    "page.html": `<!doctype html><title>Quiet</title><p class="injected">${version}</p><script>${SCRIPT}</script>\n`,
    "picture.svg": `<svg xmlns="http://www.w3.org/2000/svg" class="injected" width="40" height="40" onload="${SCRIPT}"><title>Quiet</title><script>${SCRIPT}</script><circle cx="20" cy="20" r="20"/></svg>\n`,
  },
}));
