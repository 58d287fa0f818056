// The package ships no types, and those on DefinitelyTyped ask for a whole arborist tree. It reads only these fields.
declare module "npm-packlist" {
  import { EventEmitter } from "node:events";

  export interface PackageTree {
    readonly path: string;
    readonly package: object;
    readonly isProjectRoot: boolean;
  }

  export interface WalkerOptions {
    readonly isPackage?: boolean;
    readonly prefix?: string;
    readonly workspaces?: readonly string[];
  }

  /** Lists one folder, and starts another walker for each folder in it. It emits `done` or `error`. */
  export class Walker extends EventEmitter {
    constructor(tree: PackageTree, options: WalkerOptions);
    readonly tree: PackageTree;
    /** This folder, and the package's. Both have forward slashes. */
    readonly path: string;
    readonly root: string;
    /** The sources of rules, in order. The symbols are npm's own: first its defaults, and last its strict rules. */
    ignoreFiles: (string | symbol)[];
    start(): this;
    onReadIgnoreFile(file: string | symbol, rules: string, done: () => void): void;
    walker(entry: string, options: object, done: () => void): void;
    walkerOpt(entry: string, options: object): WalkerOptions;
  }

  const packlist: { readonly Walker: typeof Walker };
  export default packlist;
}
