// BlurHash encoding and decoding with 4 × 4 components, through the public API, on one thread.
//
// Each round makes new pictures or hashes, and no contender sees one twice. Before any timing, our
// hashes must equal the definition's and our pixels lie within one level of it. The peers are held
// less tightly: npm `blurhash` takes a signed maximum, and `fast-blurhash` approximates the cosine.
// Both peers work in RGBA, and are given or give just that. Memory is the peak of a new WASM instance.
// The last table reads whole files, at 1.2 and 12 megapixels; it has no peer.
import { equal, ok } from "node:assert";
import { encode as peerEncode } from "blurhash";
import { decodeBlurHash as peerDecode } from "fast-blurhash";
import { input } from "../lib/blurhash/core.ts";
import { decode, encode, encodeImage } from "../lib/blurhash/index.ts";
import { peakMemory } from "../test/lib/blurhash/memory.ts";
import { PHOTO_FORMATS, paint } from "../test/lib/blurhash/pictures.ts";
import { decodePlainly, encodePlainly, largestDifference } from "../test/lib/blurhash/plain.ts";
import { figure, printTable, takeTurns, timed } from "./support/measure.ts";
import { loadNative } from "./support/native.ts";

const native = loadNative<{ encode: typeof encode; decode: typeof decode }>("blurhash");

let seed = 0;
const freshPixels = (side: number): Buffer => paint(side, side, 3, ++seed);
const freshHash = (): string => encode(freshPixels(8), 8, 8);
const megabytes = (bytes: number): string => `${figure(bytes / 1e6)} MB`;

function withAlpha(rgb: Uint8Array): Uint8ClampedArray {
  const rgba = new Uint8ClampedArray((rgb.length / 3) * 4).fill(255);
  for (let at = 0; at < rgb.length; at++) rgba[at + Math.floor(at / 3)] = rgb[at] ?? 0;
  return rgba;
}

function checkAnswers(): void {
  const pixels = freshPixels(256);
  const hash = encodePlainly(pixels, 256, 256, 4, 4);
  const exact = decodePlainly(hash, 128, 128);
  for (const ours of native ? [{ encode, decode }, native] : [{ encode, decode }]) {
    equal(ours.encode(pixels, 256, 256, 4, 4), hash);
    ok(largestDifference(ours.decode(hash, 128, 128), exact) <= 1);
  }
  equal(peerEncode(withAlpha(pixels), 256, 256, 4, 4).slice(2, 6), hash.slice(2, 6));
  ok(largestDifference(Uint8Array.from(peerDecode(hash, 128, 128).filter((_, at) => at % 4 < 3)), exact) <= 6);
}

async function microsecondsEach<Input>(
  count: number,
  make: () => Input,
  work: (input: Input) => unknown,
): Promise<number> {
  const inputs = Array.from({ length: count }, make);
  return (1000 * (await timed(() => inputs.map(work)))) / count;
}

function row(work: string, { wasm, napi, peer }: Record<"wasm" | "napi" | "peer", number>, memory: number): string[] {
  const times = [wasm, napi, peer].map((time) => (Number.isNaN(time) ? "–" : `${figure(time)} µs`));
  return [work, ...times, `${figure(peer / wasm)}×`, megabytes(memory)];
}

async function measureEncode(side: number, count: number, rounds: number): Promise<string[]> {
  const make = (): Buffer => freshPixels(side);
  const makeRgba = (): Uint8ClampedArray => withAlpha(make());
  const times = await takeTurns(rounds, {
    wasm: () => microsecondsEach(count, make, (pixels) => encode(pixels, side, side, 4, 4)),
    napi: () =>
      native ? microsecondsEach(count, make, (pixels) => native.encode(pixels, side, side, 4, 4)) : Number.NaN,
    peer: () => microsecondsEach(1, makeRgba, (pixels) => peerEncode(pixels, side, side, 4, 4)),
  });
  const memory = peakMemory((wasm) => wasm.encodePixels(input(make()), side, side, 3, 4, 4));
  return row(`Encode ${side} × ${side}, against \`blurhash\``, times, memory);
}

async function measureDecode(side: number, count: number): Promise<string[]> {
  const time = (decoder: (hash: string, width: number, height: number) => { length: number }): Promise<number> =>
    microsecondsEach(count, freshHash, (hash) => decoder(hash, side, side).length);
  const times = await takeTurns(40, {
    wasm: () => time(decode),
    napi: () => (native ? time(native.decode) : Number.NaN),
    peer: () => time(peerDecode),
  });
  const memory = peakMemory((wasm) => wasm.decode(freshHash(), side, side, 1, false, { append() {} }));
  return row(`Decode to ${side} × ${side}, against \`fast-blurhash\``, times, memory);
}

async function measureFile(file: Buffer): Promise<string[]> {
  const { time } = await takeTurns(3, { time: () => timed(() => encodeImage(file)) });
  const memory = peakMemory((wasm) => wasm.encodeImage(input(file), 4, 4, new Uint32Array(2), false));
  return [`${figure(time)} ms`, megabytes(memory)];
}

checkAnswers();
printTable(
  ["Work", "WASM", "N-API", "Peer", "WASM against peer", "WASM memory"],
  [
    await measureEncode(256, 30, 21),
    await measureEncode(810, 4, 5),
    await measureDecode(128, 100),
    await measureDecode(405, 10),
  ],
);

const files: string[][] = [];
for (const [name, save] of Object.entries(PHOTO_FORMATS)) {
  const [small, large] = [await save(1275, 956).toBuffer(), await save(4032, 3024).toBuffer()];
  files.push([name, ...(await measureFile(small)), ...(await measureFile(large))]);
}
printTable(["File", "1.2 MP: time", "WASM memory", "12 MP: time", "WASM memory"], files);
