// BlurHash with 4 × 4 components, through the public API, on one thread and in CPU time.
//
//   npm run bench blurhash -- --photos FOLDER     also says how far each photo's fast hash is from its exact one
//
// The JPEGs are tiled from the folder's largest photo, which keeps its detail; without a folder they are
// painted. Their peer is sharp, on one thread and with no cache, to 32 × 32 and then npm `blurhash`. The
// peer for pixels is `blurhash-core`, which samples; it runs natively, with no call from Node for each picture.
// Before any timing, our exact hashes must equal the definition's and our pixels lie within one level of it.
// `fast-blurhash` approximates the cosine, and gives RGBA. Memory is the peak of a new WASM instance.
import { equal, ok } from "node:assert";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { encode as npmEncode } from "blurhash";
import { decodeBlurHash as peerDecode } from "fast-blurhash";
import sharp, { type Sharp } from "sharp";
import { decode as decodeInScript } from "../lib/blurhash/browser.ts";
import { input } from "../lib/blurhash/core.ts";
import { decode, encode, encodeImage } from "../lib/blurhash/index.ts";
import { peakMemory } from "../test/lib/blurhash/memory.ts";
import { PHOTO_FORMATS, paint, picture } from "../test/lib/blurhash/pictures.ts";
import { decodePlainly, distance, encodePlainly, largestDifference } from "../test/lib/blurhash/plain.ts";
import { cpuTimed, figure, printTable, RACE_HEADING, raceRow, takeTurns } from "./support/measure.ts";
import { loadNative, loadPeers } from "./support/native.ts";

const FAST = { fast: true };

sharp.concurrency(1);
sharp.cache(false);

const folder = parseArgs({ options: { photos: { type: "string" } } }).values.photos;
const photos = (folder === undefined ? [] : readdirSync(folder))
  .filter((name) => /\.(jpe?g|png|webp|gif)$/i.test(name))
  .map((name) => ({ name, file: readFileSync(join(folder ?? "", name)) }));

const peers = loadPeers();
const native = loadNative<{ encode: typeof encode; decode: typeof decode }>("blurhash");

let seed = 0;
const freshPixels = (side: number): Buffer => paint(side, side, 3, ++seed);
const freshHash = (): string => encode(freshPixels(8), 8, 8);
const megabytes = (bytes: number): string => `${figure(bytes / 1e6)} MB`;

const onWhite = (file: Buffer): Sharp =>
  sharp(file).autoOrient().flatten({ background: "white" }).toColourspace("srgb");

async function hashWithSharp(file: Buffer): Promise<string> {
  const pixels = await onWhite(file).resize(32, 32, { fit: "fill" }).ensureAlpha().raw().toBuffer();
  return npmEncode(new Uint8ClampedArray(pixels), 32, 32, 4, 4);
}

function checkAnswers(): void {
  const pixels = freshPixels(256);
  const hash = encodePlainly(pixels, 256, 256, 4, 4);
  const exact = decodePlainly(hash, 128, 128);
  for (const ours of native ? [{ encode, decode }, native] : [{ encode, decode }]) {
    equal(ours.encode(pixels, 256, 256, 4, 4), hash);
    ok(largestDifference(ours.decode(hash, 128, 128), exact) <= 1);
  }
  ok(largestDifference(decodeInScript(hash, 128, 128), exact) <= 1);
  ok(largestDifference(Uint8Array.from(peerDecode(hash, 128, 128).filter((_, at) => at % 4 < 3)), exact) <= 6);
}

/** Microseconds for each of `count` inputs that are new in this round, gone through `repeats` times. */
function timing<Input>(count: number, make: () => Input, work: (input: Input) => unknown, repeats = 1) {
  return async (): Promise<number> => {
    const inputs = Array.from({ length: count }, make);
    const time = await cpuTimed(() => {
      for (let repeat = 0; repeat < repeats; repeat++) for (const input of inputs) work(input);
    });
    return (1000 * time) / (count * repeats);
  };
}

const encoding = (encoder: typeof encode | undefined, side: number) =>
  encoder
    ? timing(
        20,
        () => freshPixels(side),
        (pixels) => encoder(pixels, side, side, 4, 4),
      )
    : () => Number.NaN;

const decoding = (decoder: ((hash: string, width: number, height: number) => unknown) | undefined, side: number) =>
  decoder ? timing(100, freshHash, (hash) => decoder(hash, side, side)) : () => Number.NaN;

async function racePixels(): Promise<string[][]> {
  const [count, repeats] = [20, 200];
  const pictures = (): Buffer[] => Array.from({ length: count }, () => freshPixels(256));
  const natively = timing(1, pictures, (all) => peers?.encodeEach(all, 256, 256, repeats));
  const times = await takeTurns(15, {
    fast: timing(
      count,
      () => freshPixels(256),
      (pixels) => encode(pixels, 256, 256, 4, 4, FAST),
      repeats,
    ),
    core: async () => (peers ? (await natively()) / (count * repeats) : Number.NaN),
    exact: encoding(encode, 256),
    wasm: decoding(decode, 128),
    script: decoding(decodeInScript, 128),
    peer: decoding(peerDecode, 128),
  });
  return [
    raceRow("256 × 256 pixels, fast", times.fast, "blurhash-core", times.core, "µs"),
    raceRow("256 × 256 pixels, exact", times.exact, "blurhash-core", times.core, "µs"),
    raceRow("Decode to 128 × 128", times.wasm, "fast-blurhash", times.peer, "µs"),
    raceRow("Decode to 128 × 128, as a page does", times.script, "fast-blurhash", times.peer, "µs"),
  ];
}

async function raceJpeg(work: string, width: number, height: number, progressive: boolean): Promise<string[][]> {
  const largest = photos.toSorted((a, b) => b.file.length - a.file.length)[0];
  const tile =
    largest &&
    (await onWhite(largest.file).resize(width, height, { fit: "inside", withoutEnlargement: true }).png().toBuffer());
  const image = picture(width, height).composite(tile ? [{ input: tile, tile: true }] : []);
  const file = await image.jpeg({ quality: 92, progressive }).toBuffer();
  const { fast, peer, exact } = await takeTurns(9, {
    fast: () => cpuTimed(() => encodeImage(file, FAST)),
    peer: () => cpuTimed(() => hashWithSharp(file)),
    exact: () => cpuTimed(() => encodeImage(file)),
  });
  const row = (mode: string, ours: number): string[] =>
    raceRow(`${work} of ${megabytes(file.length)}, ${mode}`, ours, "sharp and blurhash", peer, "ms");
  return [row("fast", fast), row("exact", exact)];
}

async function measureAccuracy({ name, file }: { name: string; file: Buffer }): Promise<string[]> {
  const exact = encodeImage(file).blurhash;
  const distances = [encodeImage(file, FAST).blurhash, await hashWithSharp(file)].map((hash) => distance(hash, exact));
  for (const image of [onWhite(file), onWhite(file).resize(256, 256, { fit: "fill" })]) {
    const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
    const { width, height } = info;
    const hashes = [encode(data, width, height, FAST), peers?.encodeEach([data], width, height, 1)[0]];
    distances.push(...hashes.map((hash) => (hash ? distance(hash, encode(data, width, height)) : Number.NaN)));
  }
  return [name, ...distances.map((levels) => levels.toFixed(2))];
}

async function measureGrowth(encodedSide: number, decodedSide: number): Promise<string[][]> {
  const times = await takeTurns(7, {
    encode: encoding(encode, encodedSide),
    encodeNatively: encoding(native?.encode, encodedSide),
    decode: decoding(decode, decodedSide),
    decodeNatively: decoding(native?.decode, decodedSide),
  });
  const toEncode = peakMemory((wasm) =>
    wasm.encodePixels(input(freshPixels(encodedSide)), encodedSide, encodedSide, 3, 4, 4),
  );
  const toDecode = peakMemory((wasm) => wasm.decode(freshHash(), decodedSide, decodedSide, 1, false, { append() {} }));
  return [
    [`Encode ${encodedSide} × ${encodedSide}`, figure(times.encode), figure(times.encodeNatively), megabytes(toEncode)],
    [
      `Decode to ${decodedSide} × ${decodedSide}`,
      figure(times.decode),
      figure(times.decodeNatively),
      megabytes(toDecode),
    ],
  ];
}

async function measureFile(file: Buffer, fast: boolean): Promise<string[]> {
  const { time } = await takeTurns(3, { time: () => cpuTimed(() => encodeImage(file, { fast })) });
  const memory = peakMemory((wasm) => wasm.encodeImage(input(file), 4, 4, new Uint32Array(2), fast));
  return [`${figure(time)} ms`, megabytes(memory)];
}

checkAnswers();
printTable(RACE_HEADING, [
  ...(await racePixels()),
  ...(await raceJpeg("A 12-megapixel JPEG", 4032, 3024, false)),
  ...(await raceJpeg("A 1.2-megapixel progressive JPEG", 1275, 956, true)),
]);

if (photos.length > 0) {
  const rows: string[][] = [];
  for (const photo of photos) rows.push(await measureAccuracy(photo));
  const heading = ["Levels from exact", "The file: ours", "sharp", "Its pixels: ours", "blurhash-core"];
  printTable([...heading, "At 256 × 256: ours", "blurhash-core"], rows);
}

printTable(
  ["Exact", "WASM, µs", "N-API, µs", "WASM memory"],
  [...(await measureGrowth(256, 128)), ...(await measureGrowth(810, 405))],
);

const files: string[][] = [];
for (const [name, save] of Object.entries(PHOTO_FORMATS)) {
  const [small, large] = [await save(1275, 956).toBuffer(), await save(4032, 3024).toBuffer()];
  for (const fast of name.endsWith("JPEG") ? [false, true] : [false]) {
    files.push([
      fast ? `${name}, fast` : name,
      ...(await measureFile(small, fast)),
      ...(await measureFile(large, fast)),
    ]);
  }
}
printTable(["File", "1.2 MP: time", "WASM memory", "12 MP: time", "WASM memory"], files);
