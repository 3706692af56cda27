import { hexToBytes } from "@noble/hashes/utils.js";
import { verifyZkp } from "../../../lib/zkp/index.ts";
import { VerifyRequest } from "../../../schema/compute.ts";
import { Refusal } from "../../../schema/errors.ts";
import { parseInput } from "../../../schema/input.ts";
import { readFields } from "../body.ts";

export async function verifyBody(request: Request): Promise<boolean> {
  try {
    const { proof, publicKey } = parseInput(VerifyRequest, await readFields(request));
    return verifyZkp(hexToBytes(proof), hexToBytes(publicKey));
  } catch (error) {
    // Clients of @gabanode/zkp's service expect a 400 for every malformed body.
    const isMalformed = error instanceof Refusal && error.code === "VALIDATION_ERROR";
    throw isMalformed ? new Refusal("BAD_REQUEST", error.message) : error;
  }
}
