// The package has no types, and those published apart ask for a whole arborist tree. This is what it reads of one.
declare module "npm-packlist" {
  export interface PackageTree {
    readonly path: string;
    readonly package: object;
    readonly isProjectRoot: boolean;
    readonly isLink: boolean;
    readonly target: PackageTree;
    readonly edgesOut: ReadonlyMap<string, { readonly to: PackageTree }>;
  }

  export default function packlist(tree: PackageTree): Promise<string[]>;
}
