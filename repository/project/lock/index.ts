export { type LockChange, changesBetween } from "./changes.js";
export { readLock, writeLock } from "./file.js";
export { graphOf } from "./graph.js";
export { type LockedProject, lockProject } from "./lock-project.js";
export { directDependency, type Lock } from "./lock.js";
