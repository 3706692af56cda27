import type { FileEdit } from "../access.ts";

const FILE_HEADER = /^[ \t]*\*\*\* (Add File|Update File|Delete File|Move to): (.+)$/;

/** The files that a patch in the `apply_patch` format changes, and the text that it replaces in each. */
export function editsInPatch(patch: string): FileEdit[] {
  const edits: FileEdit[] = [];
  /** The present hunk's lines as the file has them now, and where its changes start and end among them. */
  let hunk: { lines: string[]; first?: number; last?: number } = { lines: [] };
  const endHunk = (): void => {
    const { lines, first, last = 0 } = hunk;
    if (first !== undefined) edits.at(-1)?.matches?.push({ text: lines.join("\n"), within: { first, last } });
    hunk = { lines: [] };
  };
  for (const line of patch.split(/\r?\n/)) {
    const [, verb, path = ""] = FILE_HEADER.exec(line) ?? [];
    if (verb || /^(?:@@|\*\*\*)/.test(line)) endHunk();
    else if (line.startsWith(" ")) hunk.lines.push(line.slice(1));
    else if (/^[-+]/.test(line)) {
      if (line.startsWith("-")) hunk.lines.push(line.slice(1));
      hunk.last = Math.max(hunk.lines.length, 1);
      hunk.first ??= hunk.last;
    }
    if (verb === "Update File") edits.push({ path: path.trim(), how: "edit", matches: [] });
    else if (verb) edits.push({ path: path.trim(), how: verb === "Delete File" ? "delete" : "replace" });
  }
  endHunk();
  return edits;
}
