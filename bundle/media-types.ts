// The media types of a bundle's metadata, which npm calls a packument. A client chooses among them with `Accept`.

/** Every field of every manifest. */
export const FULL_METADATA = "application/json";

/** npm's short form. Other registries drop `rookery` and `libc` from it, so it is not enough for our resolver. */
export const ABBREVIATED_METADATA = "application/vnd.npm.install-v1+json";

/** Our own short form: the shape of the full one, with only what resolving and running need. */
export const COMPACT_METADATA = "application/vnd.rookery.compact-v1+json";

/** What a client accepts for resolving. */
export const COMPACT_OR_FULL = `${COMPACT_METADATA}, ${FULL_METADATA};q=0.9`;
