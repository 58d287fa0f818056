import account from "./account.css?raw";
import base from "./base.css?raw";
import bundle from "./bundle.css?raw";
import components from "./components.css?raw";
import content from "./content.css?raw";
import finding from "./finding.css?raw";
import graph from "./graph.css?raw";
import layout from "./layout.css?raw";
import tokens from "./tokens.css?raw";

export const STYLESHEET = [tokens, base, layout, components, finding, account, bundle, content, graph].join("\n");
