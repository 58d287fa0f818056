const { eachLine } = require("example-editor");

exports.apply = eachLine((line) => [...line].reverse().join(""));
