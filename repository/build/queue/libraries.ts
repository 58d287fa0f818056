// Both are CommonJS. To find the names for an `import`, Node would first parse most of their files, which doubles the time.
import { createRequire } from "node:module";
import type * as BullMq from "bullmq";
import type * as IoRedis from "ioredis";

const require = createRequire(import.meta.url);

export const bullmq = (): typeof BullMq => require("bullmq") as typeof BullMq;
export const ioredis = (): typeof IoRedis => require("ioredis") as typeof IoRedis;
