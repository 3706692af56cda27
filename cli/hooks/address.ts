// Where the daemon listens. One serves all of a user's agents that share a hub.
import { connect, type Socket } from "node:net";
import { join } from "node:path";
import { VERSION } from "../../schema/version.ts";
import { dataFolder } from "../environment.ts";

/** What decides which hub a process talks to. */
export const HUB_VARIABLES = ["URL", "TOKEN", "WORKSPACE", "CONFIG", "PORT"].map((name) => `SIGNALBOX_${name}`);

/** macOS allows a socket's path no more. */
const MAX_PATH_BYTES = 103;

/** Only its owner may enter it, which is all that guards the socket. */
export const hooksFolder = (): string => join(dataFolder(), "hooks");

/** Two 32-bit FNV-1a hashes, since loading node:crypto would slow every hook. */
function digest(text: string): string {
  const bytes = Buffer.from(text);
  const hash = (seed: number): number => bytes.reduce((sum, byte) => Math.imul(sum ^ byte, 0x01000193), seed) >>> 0;
  return hash(0x811c9dc5).toString(36) + hash(bytes.length).toString(36);
}

const daemonId = (): string =>
  digest([VERSION, hooksFolder(), ...HUB_VARIABLES.map((name) => process.env[name] ?? "")].join("\n"));

export const daemonFile = (ending: "sock" | "starting" | "pid"): string =>
  join(hooksFolder(), `${daemonId()}.${ending}`);

/** Gives `use` the socket's address. A path that is too long is spelt from within its folder. */
export function atAddress<Result>(use: (address: string) => Result): Result {
  if (process.platform === "win32") return use(`\\\\.\\pipe\\signalbox-${daemonId()}`);
  const path = daemonFile("sock");
  if (Buffer.byteLength(path) <= MAX_PATH_BYTES) return use(path);
  const [before, name] = [process.cwd(), `./${daemonId()}.sock`];
  process.chdir(hooksFolder());
  try {
    return use(name);
  } finally {
    process.chdir(before);
  }
}

/** Gives the first line that comes on a socket. */
export const firstLine = (socket: Socket): Promise<string> =>
  new Promise((resolve, reject) => {
    let text = "";
    const collect = (chunk: string): void => {
      text += chunk;
      if (!chunk.includes("\n")) return;
      socket.off("data", collect);
      resolve(text.slice(0, text.indexOf("\n")));
    };
    socket.setEncoding("utf8").on("data", collect).on("error", reject);
    for (const event of ["end", "close"]) socket.on(event, () => reject(new Error("the background process hung up")));
  });

/** Sends a request to the daemon. The socket stays open, for the caller to end. */
export async function askDaemon<Reply>(request: object, withinMs: number): Promise<{ reply: Reply; socket: Socket }> {
  const socket = atAddress((address) => connect(address));
  socket.setTimeout(withinMs, () => socket.destroy(new Error("the background process did not answer")));
  socket.write(`${JSON.stringify(request)}\n`);
  return { reply: JSON.parse(await firstLine(socket)), socket };
}
