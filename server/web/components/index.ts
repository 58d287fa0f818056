export { Card, CodeBlock, Empty, Notice, PageHeading, type Parent, Table, type Tone, Unavailable } from "./blocks.js";
export { Button, Field } from "./forms.js";
export { Badge, ByteSize, counted, Time } from "./inline.js";
export { NumberedPager, pageNumberOf, Pager, Tabs } from "./navigation.js";
export { Trusted, type TrustedHtml } from "./trusted.js";
