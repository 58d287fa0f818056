import type * as AwsSdk from "@aws-sdk/client-s3";
import { codeOf, messageOf, RookeryError } from "../../bundle/errors.js";

export type S3Client = AwsSdk.S3;

/** Keep it in step with `peerDependencies`. Later releases need Node 22. */
const SDK = "@aws-sdk/client-s3@3.1193";
/** A signature names a region even where the server has none, and such servers expect this one. */
const REGION_OF_OTHER_SERVERS = "us-east-1";
/** A download holds its connection as long as its client likes. With the SDK's limit, 50 slow clients would stop all. */
const AGENT = { maxSockets: Infinity };

export interface S3ClientOptions {
  readonly endpoint: string | undefined;
  readonly silenceMs: number;
}

/** Credentials are found as in every AWS tool, and the SDK tries a request three times. */
export async function createS3Client({ endpoint, silenceMs }: S3ClientOptions): Promise<S3Client> {
  const { S3 } = await loadSdk();
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  // Its notice of releases that we do not accept anyway would be the only lines of the log that are not JSON.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  return new S3({
    endpoint,
    // A bucket's name as part of the host needs DNS that few servers but Amazon's have.
    forcePathStyle: endpoint !== undefined,
    region: AWS_REGION || AWS_DEFAULT_REGION || (endpoint === undefined ? undefined : REGION_OF_OTHER_SERVERS),
    // Other servers refuse the SDK's own checksums, or store them as content. Uploads carry an MD5 instead.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    // Waiting for leave to send would take a new connection for each part.
    expectContinueHeader: false,
    requestHandler: { connectionTimeout: silenceMs, socketTimeout: silenceMs, httpAgent: AGENT, httpsAgent: AGENT },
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
