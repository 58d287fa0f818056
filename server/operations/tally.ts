export interface Total {
  readonly count: number;
  readonly bytes: number;
}

export class Tally {
  total: Total = { count: 0, bytes: 0 };

  add({ bytes }: { readonly bytes: number }): void {
    this.total = { count: this.total.count + 1, bytes: this.total.bytes + bytes };
  }
}
