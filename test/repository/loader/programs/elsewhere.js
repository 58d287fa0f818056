// As a worker or a child process: finds a loader by its identifier, and reports what it gives.
import { parentPort, workerData } from "node:worker_threads";
import { openRepository } from "../../../../dist/repository/index.js";
import { themes } from "./theme-loader.js";

const { home, parameters, identifier } = workerData ?? JSON.parse(process.argv[2]);
const repository = await openRepository({ home, parameters });
repository.loaders.register("themes", themes);
const loader = await repository.loaders.loaderOf(identifier);
const [plugin, { Base }] = await Promise.all([loader.import("plugin"), loader.import("api")]);
const report = { url: loader.resolve("plugin"), shared: plugin.default instanceof Base };
await repository.close();
if (parentPort) parentPort.postMessage(report);
else process.send(report);
