import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { readText } from "../input.ts";

const MAX_BYTES = 4096;

async function askUnseen(question: string): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: nowhere, terminal: true, historySize: 0 });
  process.stderr.write(question);
  try {
    return await terminal.question("");
  } catch {
    throw new Error("Cancelled.");
  } finally {
    terminal.close();
    process.stderr.write("\n");
  }
}

let pipedLines: string[] | undefined;

/** Asks without showing what is typed. With no terminal it takes the next line of standard input. */
export async function askSecret(what: string): Promise<string> {
  if (!process.stdin.isTTY) pipedLines ??= (await readText("-", MAX_BYTES)).split("\n");
  const answer = pipedLines ? pipedLines.shift() : await askUnseen(`Enter the ${what}: `);
  if (!answer) throw new Error(`No ${what} was given. Type it when asked, or pipe it to standard input.`);
  return answer;
}

export async function askNewPassphrase(what = "passphrase"): Promise<string> {
  const passphrase = await askSecret(what);
  if (process.stdin.isTTY && passphrase !== (await askSecret(`${what} again`))) {
    throw new Error("The two passphrases differ.");
  }
  return passphrase;
}
