// A server names the files of its cache by the same hashes, so they are defined where it reaches them too.
export * from "../../storage/build-cache/digest.js";
