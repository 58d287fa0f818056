// The package ships no types, and those on DefinitelyTyped ask for a whole arborist tree. It reads only these fields.
declare module "npm-packlist" {
  export interface PackageTree {
    readonly path: string;
    readonly package: object;
    readonly isProjectRoot: boolean;
    readonly edgesOut: ReadonlyMap<string, { readonly to: InstalledTree }>;
  }

  interface InstalledTree {
    readonly path: string;
    readonly isLink: boolean;
    readonly target: PackageTree;
  }

  export default function packlist(
    tree: PackageTree,
    options?: { prefix?: string; workspaces?: readonly string[] },
  ): Promise<string[]>;
}
