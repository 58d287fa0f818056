const { eachLine } = require("example-editor");

// A bad release, which the host's check keeps out: a text has no `reverse`.
exports.apply = eachLine((line) => line.reverse());
