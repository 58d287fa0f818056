export default (build) => build.run("acme.typescript#compileFolder", { from: "src", to: "out" });
