import { Command } from "example-editor";

export default new Command("shout", (text) => text.toUpperCase());
