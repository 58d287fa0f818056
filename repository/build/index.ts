// `rookery/build`: what a build script or a bundle of tasks imports. Every build loads it, so it stays tiny.
export { defineTask } from "./code/define-task.js";
export { command, type CommandResult } from "./command/command.js";
export type { CommandOptions } from "./command/spec.js";
export { bundleFolder, localFolder, memoryFolder } from "./files/config.js";
export type {
  BuildConfig,
  ContentDescriptor,
  CustomProvider,
  DescribeContent,
  FileProvider,
  ProvidedFile,
} from "./files/config.js";
export type {
  Content,
  Delegate,
  FileAttributes,
  LazyContent,
  ListFilter,
  TaskFiles,
  VisitedEntry,
  WriteOptions,
} from "./files/task-files.js";
export type {
  Build,
  InnerContext,
  InnerResult,
  InnerTask,
  BuildTarget as Target,
  Task,
  TaskContext,
  TaskFuture,
  WithFutures,
  WorkerTask,
} from "./task.js";
