export { Card, CodeBlock, Empty, Notice, PageHeading, type Parent, Table, type Tone } from "./blocks.js";
export { Button, Field } from "./forms.js";
export { Badge, ByteSize, counted, ExternalLink, Time, VisuallyHidden } from "./inline.js";
export { NumberedPager, pageNumberOf, Pager, type Tab, Tabs } from "./navigation.js";
export { Trusted, type TrustedHtml } from "./trusted.js";
