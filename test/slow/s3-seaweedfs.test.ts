// The tests of the S3 store, on a second implementation of S3.
process.env.TEST_S3 = "SeaweedFS";

await import("./s3.test.js");
