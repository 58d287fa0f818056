export default (build) => build.run("acme.banner#write", { from: "name.txt", to: "banner.txt" });
