/** True if an offer is taken. A refusal may name the items that are to blame, which are then not offered again. */
export type OfferVerdict<Item> = boolean | readonly Item[];

/** Offers all of the items, and halves each offer that is refused. So a few bad ones cost few offers. Gives those taken. */
export async function offerInHalves<Item>(
  items: readonly Item[],
  offer: (some: readonly Item[]) => Promise<OfferVerdict<Item>>,
): Promise<Item[]> {
  const verdict = items.length === 0 || (await offer(items));
  if (verdict === true) return [...items];
  const rest = verdict ? items.filter((item) => !verdict.includes(item)) : items;
  if (rest.length < items.length) return offerInHalves(rest, offer);
  if (items.length === 1) return [];
  const half = Math.ceil(items.length / 2);
  const first = await offerInHalves(items.slice(0, half), offer);
  return [...first, ...(await offerInHalves(items.slice(half), offer))];
}
