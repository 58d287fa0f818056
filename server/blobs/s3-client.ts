import type * as AwsSdk from "@aws-sdk/client-s3";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";

export type S3Client = AwsSdk.S3;

/** Keep it in step with `peerDependencies`. Later releases need Node 22. */
const SDK = "@aws-sdk/client-s3@3.1193";
/** A signature names a region even where the server has none, and such servers expect this one. */
const REGION_OF_OTHER_SERVERS = "us-east-1";

export interface S3ClientOptions {
  readonly endpoint: string | undefined;
  readonly silenceMs: number;
}

/** Credentials, region and retries are found as in every AWS tool. */
export async function createS3Client({ endpoint, silenceMs }: S3ClientOptions): Promise<S3Client> {
  const { S3 } = await loadSdk();
  return new S3({
    endpoint,
    // A bucket's name as part of the host needs DNS that few servers but Amazon's have.
    forcePathStyle: endpoint !== undefined,
    region: endpoint === undefined ? undefined : process.env.AWS_REGION || REGION_OF_OTHER_SERVERS,
    // Other servers refuse the SDK's own checksums, or store them as content. Uploads carry an MD5 instead.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    requestHandler: { connectionTimeout: silenceMs, socketTimeout: silenceMs },
  });
}

async function loadSdk(): Promise<typeof AwsSdk> {
  try {
    return await import("@aws-sdk/client-s3");
  } catch (cause) {
    if (codeOf(cause) !== "ERR_MODULE_NOT_FOUND") throw cause;
    throw new RookeryError("INVALID_CONFIGURATION", `Blobs in S3 need the AWS SDK: ${messageOf(cause)}`, {
      hint: `Install it beside Rookery with \`npm install ${SDK}\`, and add --global if Rookery is installed so.`,
      cause,
    });
  }
}
