declare module "cmd-shim" {
  /** Writes `to`, `to.cmd` and `to.ps1`, each of which runs `from` with the program on its #! line. */
  export default function cmdShim(from: string, to: string): Promise<void>;
}
