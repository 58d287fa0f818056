/** What a plugin of the editor exports. */
export class Command {
  constructor(name, apply) {
    this.name = name;
    this.apply = apply;
  }
}
