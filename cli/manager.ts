#!/usr/bin/env node
// What `npm_execpath` names. To the tools that call it, such as npm-run-all, `run NAME` is always a script.
if (process.argv[2] === "run") process.argv.splice(3, 0, "--script");
void import("./main.js");
