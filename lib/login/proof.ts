// Schnorr over ristretto255: R = r·B, c = SHA-512(domain ‖ P ‖ R ‖ origin ‖ "\n" ‖ challenge), s = r + c·x.
import { ristretto255 } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, numberToBytesLE } from "@noble/curves/utils.js";
import { sha512 } from "@noble/hashes/sha2.js";
import { bytesToHex, concatBytes, randomBytes, utf8ToBytes } from "@noble/hashes/utils.js";

const { BASE, Fn } = ristretto255.Point;

export const SECRET_BYTES = 32;

const hashToScalar = (domain: string, ...parts: Uint8Array[]): bigint =>
  Fn.create(bytesToNumberLE(sha512(concatBytes(utf8ToBytes(domain), ...parts))));

function scalarOf(secret: Uint8Array): bigint {
  if (secret?.length !== SECRET_BYTES) throw new TypeError(`A secret is a Uint8Array of ${SECRET_BYTES} bytes.`);
  const x = Fn.create(bytesToNumberLE(secret));
  if (x === 0n) throw new RangeError("The secret is 0 modulo the group order, so anyone could prove its key.");
  return x;
}

/** Makes a random key, for an identity that has no passphrase. */
export const createSecret = (): Uint8Array => randomBytes(SECRET_BYTES);

/** The public key of a secret, in hex. */
export const publicKeyOf = (secret: Uint8Array): string => BASE.multiply(scalarOf(secret)).toHex();

/** A proof, in hex, that holds for this challenge and this origin, or the narrower scope given in its place, and nowhere else. */
export function prove(secret: Uint8Array, origin: string, challenge: string): string {
  const x = scalarOf(secret);
  const context = utf8ToBytes(`${origin}\n${challenge}`);
  // With the secret and the context hashed in, a broken random source cannot reveal `x`.
  const r = hashToScalar("signalbox/login-nonce/v1", secret, randomBytes(32), context);
  const R = BASE.multiply(r).toBytes();
  const c = hashToScalar("signalbox/login/v1", BASE.multiply(x).toBytes(), R, context);
  return bytesToHex(concatBytes(R, numberToBytesLE(Fn.add(r, Fn.mul(c, x)), 32)));
}
