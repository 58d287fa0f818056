// The package ships no types, and those on DefinitelyTyped ask for a whole arborist tree. It reads only these fields.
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
