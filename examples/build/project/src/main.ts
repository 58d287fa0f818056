import { Bird } from "./birds.js";
import { greet } from "./greeting.js";

console.log(greet([Bird.Rook, Bird.Jackdaw]));
