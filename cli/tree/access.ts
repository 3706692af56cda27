// How a tool or a command touches a file. A path is absolute, or starts at the folder that the tool runs in.

/** Lines are counted from 1, and both ends are included. */
export interface Lines {
  first: number;
  last: number;
}

export interface FileRead {
  path: string;
  /** Set if only a part is read. */
  lines?: Lines | undefined;
}

/** Text that an edit looks for, which shows the lines that it will change. */
export interface Match {
  text: string;
  /** The lines of `text` that change, if the others are only context. */
  within?: Lines;
}

export interface FileEdit {
  path: string;
  /** `edit` changes a part of the file, and `replace` writes all of it without regard to what it holds. */
  how: "edit" | "replace" | "delete";
  matches?: Match[] | undefined;
}
