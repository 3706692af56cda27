import { writeFileSync } from "node:fs";
import { BlurhashError, decodeToPng, encodeImage } from "../../lib/blurhash/index.ts";
import { readBytes } from "../input.ts";
import { print, reportFailure } from "../output.ts";

const MAX_BYTES = 1024 * 1024 * 1024;

/** A file that cannot be hashed fails the command, and does not stop the others. */
export async function encodeFiles(files: string[], { x, y }: { x: number; y: number }): Promise<void> {
  for (const file of files) {
    try {
      const image = encodeImage(await readBytes(file, MAX_BYTES), x, y);
      print({ ...image, file }, ({ blurhash }) => (files.length > 1 ? `${blurhash}  ${file}` : blurhash));
    } catch (error) {
      reportFailure(error instanceof BlurhashError ? new Error(`${file}: ${error.message}.`) : error);
    }
  }
}

interface DecodeOptions {
  output: string;
  width: number;
  height: number;
  punch: number;
}

export function decodeToFile(hash: string, { output, width, height, punch }: DecodeOptions): void {
  const png = decodeToPng(hash, width, height, punch);
  if (output === "-") {
    process.stdout.write(png);
    return;
  }
  writeFileSync(output, png);
  print({ file: output, width, height }, () => `Wrote ${output} (${width} × ${height}).`);
}
