import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { tryDamaged } from "./campaign.js";
import { PARSERS } from "./parsers.js";

test.each(Object.entries(PARSERS))("any %s gives a value that reads back, or a RookeryError", async (_, parser) => {
  expect(await tryDamaged(parser, temporaryFolder(), 25)).toBeGreaterThan(0);
});
