import { instantiate } from "#wasm/schnorr";
import compiled from "#wasm-module/schnorr";
import { asBuffer, isBytes } from "../wasm/bytes.ts";
import { Core } from "../wasm/core.ts";

const core = new Core(() => instantiate(compiled));

const hasLength = (bytes: Uint8Array, length: number): boolean => isBytes(bytes) && bytes.length === length;

function requireLength(name: string, bytes: Uint8Array, length: number): void {
  if (!hasLength(bytes, length)) throw new Error(`${name} must be exactly ${length} bytes`);
}

function requireKeyed(result: Uint8Array | undefined): Buffer {
  if (!result) throw new Error("Secret must not be 0 modulo the group order: anyone could prove its key");
  return asBuffer(result);
}

/**
 * Whether a 64-byte proof shows knowledge of the secret behind a 32-byte key. Throws only on a wrong length.
 * Such a proof can be replayed for ever, so it must never grant a login: see {@link verifyLoginProof}.
 *
 * @example
 * const secret = crypto.getRandomValues(new Uint8Array(32));
 * verifyZkp(generateMockProof(secret), derivePublicKey(secret)); // true
 */
export function verifyZkp(payload: Uint8Array, publicKey: Uint8Array): boolean {
  requireLength("Payload", payload, 64);
  requireLength("Public Key", publicKey, 32);
  return core.run((wasm) => wasm.verify(payload, publicKey));
}

/** A real proof for a 32-byte secret, different each time, that {@link verifyZkp} accepts. */
export function generateMockProof(secret: Uint8Array): Buffer {
  requireLength("Secret", secret, 32);
  const entropy = crypto.getRandomValues(new Uint8Array(32));
  return requireKeyed(core.run((wasm) => wasm.prove(secret, entropy)));
}

/** The 32-byte public key of a 32-byte secret. */
export function derivePublicKey(secret: Uint8Array): Buffer {
  requireLength("Secret", secret, 32);
  return requireKeyed(core.run((wasm) => wasm.derivePublicKey(secret)));
}

/** Whether a proof was made with the secret of `publicKey`, for this hub and this challenge. A wrong length is false. */
export function verifyLoginProof(proof: Uint8Array, publicKey: Uint8Array, origin: string, challenge: string): boolean {
  if (typeof origin !== "string" || typeof challenge !== "string") {
    throw new TypeError("The origin and the challenge must be strings");
  }
  if (!hasLength(proof, 64) || !hasLength(publicKey, 32)) return false;
  return core.run((wasm) => wasm.verifyLogin(proof, publicKey, origin, challenge));
}

/** Whether these bytes are a key worth storing: a canonical ristretto255 point other than the identity. */
export function isValidPublicKey(publicKey: Uint8Array): boolean {
  return hasLength(publicKey, 32) && core.run((wasm) => wasm.isValidPublicKey(publicKey));
}
