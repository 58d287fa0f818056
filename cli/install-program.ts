// The program as `install`, `add`, `remove` and `resolve` run it. It is built as one file, which loads in half the time
// of the chunks that all commands share. That file is a second copy of our classes, which is safe since these commands
// import none of a user's code. scripts/install-bundle.js says what it holds. A build with no script runs a second such file.
export { runProgram } from "./program.js";
