export enum Bird {
  Rook = "rook",
  Jackdaw = "jackdaw",
}
