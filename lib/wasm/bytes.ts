/** Zeroed bytes: a Buffer where the runtime has them, and elsewhere a plain Uint8Array. */
export function allocate(length: number): Buffer {
  return globalThis.Buffer?.alloc(length) ?? new Uint8Array(length);
}

/** The same bytes, not copied, as a Buffer where the runtime has them. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return globalThis.Buffer?.from(bytes.buffer, bytes.byteOffset, bytes.length) ?? bytes;
}

/** The same bytes, not copied, as a Uint8Array that is no Buffer. */
export function asPlainBytes({ buffer, byteOffset, length }: Uint8Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, length);
}

/** Unlike `instanceof`, this also knows the arrays of another realm, such as Jest's sandbox or a frame. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array).BYTES_PER_ELEMENT === 1;
}
