// Paths as people and agents paste them from a shell, a compiler or an editor. It imports nothing, for the hooks' sake.

const QUOTED = /^(["'`])(.+)\1$/s;
/** `a.ts:10`, `a.ts:10:5`, `a.ts:10-40`, `a.ts:L10-L40` or `a.ts#10-40`. */
const LINES = /^(.*\.[a-z]\w*)[:#]L?(\d+)(?:-L?(\d+)|:\d+)?:?$/is;
/** With a number after it, this is a host and its port. */
const HOST = /:\/\/|^[^/]*\.(?:com|org|net|io|dev|app|ai|co|cloud|local|localhost|internal|lan|test|example)$/i;

/** Takes off the quotes that a shell would have, and spells a file's lines as a resource does. */
export function fromPasted(text: string): string {
  const bare = QUOTED.exec(text)?.[2] ?? text;
  const [, file, first, last] = LINES.exec(bare) ?? [];
  if (file === undefined || HOST.test(file) || Number(first) === 0) return bare;
  return `${file}#L${first}${last === undefined ? "" : `-${last}`}`;
}
