import { type Bindings, instantiate } from "#wasm/blurhash";
import compiled from "#wasm-module/blurhash";
import { isBytes } from "../wasm/bytes.ts";
import { Core } from "../wasm/core.ts";
import { BlurhashError } from "./error.ts";

/** An instance that a large image has grown beyond this is let go, so that its memory returns. */
const MAX_KEPT_BYTES = 16_000_000;

const core = new Core(() => instantiate(compiled));

/** Calls the core, and turns the strings that it throws into errors. */
export function run<Result>(work: (wasm: Bindings) => Result): Result {
  return core.run((wasm) => {
    try {
      return work(wasm);
    } catch (thrown) {
      if (typeof thrown !== "string") throw thrown;
      const space = thrown.indexOf(" ");
      throw new BlurhashError(thrown.slice(0, space) as BlurhashError["code"], thrown.slice(space + 1));
    } finally {
      if (wasm.memory.buffer.byteLength > MAX_KEPT_BYTES) core.discard();
    }
  });
}

/** Lets the core read `bytes` piece by piece, so that they are never all in its memory. */
export function input(bytes: Uint8Array | Uint8ClampedArray): Parameters<Bindings["encodeImage"]>[0] {
  if (!isBytes(bytes)) throw new BlurhashError("INVALID_INPUT", "The data must be a Buffer or a Uint8Array");
  const { buffer, byteOffset, length } = bytes;
  return { size: length, read: (offset, into) => into.set(new Uint8Array(buffer, byteOffset + offset, into.length)) };
}
