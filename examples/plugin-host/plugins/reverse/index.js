const { Command } = require("example-editor");

module.exports = new Command("reverse", (text) => [...text].reverse().join(""));
