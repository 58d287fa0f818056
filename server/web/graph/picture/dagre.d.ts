// The package's own declarations import each other without extensions, so under Node's resolution they are all `any`.
declare module "@dagrejs/dagre" {
  interface Size {
    readonly width: number;
    readonly height: number;
  }

  export class Graph {
    setGraph(options: {
      rankdir: "LR";
      align?: "UL";
      nodesep: number;
      edgesep: number;
      ranksep: number;
      marginx?: number;
      marginy?: number;
    }): this;
    setNode(key: string, size: Size): this;
    setEdge(from: string, to: string, label: object): this;
    /** After `layout`, `x` and `y` are its centre. */
    node(key: string): Size & { readonly x: number; readonly y: number };
    edge(from: string, to: string): { readonly points: readonly { readonly x: number; readonly y: number }[] };
    /** After `layout`, the size of the whole. */
    graph(): Size;
  }

  export function layout(graph: Graph, options?: { disableOptimalOrderHeuristic?: boolean }): Graph;
}
