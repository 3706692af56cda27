// Finds the simple commands in a line of POSIX shell. It expands nothing and runs nothing.

export const SHELL_LIMITS = { length: 1_000_000, depth: 16 } as const;

/** Stands in a word for what only the shell can know: a variable's value or a command's output. */
export const UNKNOWN = "\0";

export interface SimpleCommand {
  words: string[];
  /** Files that its output replaces. */
  outputs: string[];
  /** Files that its output is added to. */
  appends?: string[];
  /** What follows it: a pipe, or the `&` that sends it to the background. */
  endsWith?: "|" | "&";
  /** Its here-documents. */
  documents: string[];
}

/** A list within the list is a subshell. */
export type Script = (SimpleCommand | Script)[];

const BLANK = /(?:[ \t\r]|\\\r?\n)+|#[^\n]*/y;
const REDIRECTION = /(?:\d{0,2}|&)(?:<<<|<<-?|>>|>\||[<>]&|<>|[<>])(?!\()[ \t]*/y;
const PLAIN = /[^\s;&|()<>'"`$\\]+/y;
const QUOTED = /[^"`$\\]+/y;
const SINGLE_QUOTED = /'[^']*'?/y;
const VARIABLE = /\$(?:\{[^}]*\}?|\w+|[@*#?$!-])/y;
const ARITHMETIC = /\$?\(\([^()]*\)\)/y;
const LINE = /[^\n]*\n?/y;

const emptyCommand = (): SimpleCommand => ({ words: [], outputs: [], documents: [] });

class Parser {
  readonly #text: string;
  #at = 0;
  #awaitedDocuments: { delimiter: string; command: SimpleCommand }[] = [];

  constructor(text: string) {
    this.#text = text;
  }

  script(depth: number, closer?: string): Script {
    if (depth > SHELL_LIMITS.depth) throw new Error(`the command is nested more than ${SHELL_LIMITS.depth} deep`);
    const script: Script = [];
    let command = emptyCommand();
    const finish = (): void => {
      if (command.words.length + command.outputs.length > 0 || command.appends || command.endsWith === "&")
        script.push(command);
      command = emptyCommand();
    };
    while (this.#at < this.#text.length) {
      if (this.#take(BLANK) || this.#take(ARITHMETIC)) continue;
      const redirection = this.#take(REDIRECTION);
      const next = this.#text.charAt(this.#at);
      if (redirection) this.#redirect(command, redirection, this.#word(script, depth, closer));
      else if (next !== closer && !/[;&|()<>\s]/.test(next)) command.words.push(this.#word(script, depth, closer));
      else {
        this.#at++;
        if (next === closer) break;
        if ((next === "|" || next === "&") && this.#text[this.#at] === next) this.#at++;
        else if (next === "|" || next === "&") command.endsWith = next;
        // `|&` also pipes standard error.
        if (next === "|" && this.#text[this.#at] === "&") this.#at++;
        finish();
        if (next === "(") script.push(this.script(depth + 1, ")"));
        if (next === "\n") this.#readDocuments();
      }
    }
    finish();
    return script;
  }

  #take(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    const [taken = ""] = pattern.exec(this.#text) ?? [];
    this.#at += taken.length;
    return taken;
  }

  #redirect(command: SimpleCommand, operator: string, target: string): void {
    if (operator.includes("<<<")) command.documents.push(target);
    else if (operator.includes("<<")) this.#awaitedDocuments.push({ delimiter: target, command });
    else if (operator.includes(">>")) command.appends = [...(command.appends ?? []), target];
    else if (operator.includes(">") && !(operator.includes(">&") && /^[\d-]+$/.test(target)))
      command.outputs.push(target);
  }

  #readDocuments(): void {
    for (const { delimiter, command } of this.#awaitedDocuments.splice(0)) {
      let body = "";
      for (let line = this.#take(LINE); line !== "" && line.trim() !== delimiter; line = this.#take(LINE)) body += line;
      command.documents.push(body);
    }
  }

  /** Commands that are substituted into the word are added to `script`, as they run first. */
  #word(script: Script, depth: number, closer: string | undefined): string {
    let word = "";
    for (let isQuoted = false; ; ) {
      word += this.#take(isQuoted ? QUOTED : PLAIN);
      const next = this.#text.charAt(this.#at);
      const isSubstitution = this.#text.startsWith("$(", this.#at);
      if (next === "" || (!isQuoted && (next === closer || !"'\"`$\\".includes(next)))) return word;
      if (next === "'") word += this.#take(SINGLE_QUOTED).replace(/^'|'$/g, "");
      else if (next === "\\") word += this.#escaped(isQuoted);
      else if (this.#take(VARIABLE) || this.#take(ARITHMETIC)) word += UNKNOWN;
      else if (next === "`" || isSubstitution) {
        this.#at += isSubstitution ? 2 : 1;
        script.push(this.script(depth + 1, isSubstitution ? ")" : "`"));
        word += UNKNOWN;
      } else {
        this.#at++;
        if (next === '"') isQuoted = !isQuoted;
        else if (isQuoted || this.#text[this.#at] !== "'") word += next;
      }
    }
  }

  #escaped(isQuoted: boolean): string {
    const character = this.#text.charAt(this.#at + 1);
    this.#at += 2;
    if (character === "\n") return "";
    return isQuoted && !'"`$\\'.includes(character) ? `\\${character}` : character;
  }
}

/** Takes any text: what a shell would reject still gives the commands that can be made out. */
export function parseShell(text: string, depth = 0): Script {
  if (text.length > SHELL_LIMITS.length) {
    throw new Error(`the command is longer than ${SHELL_LIMITS.length.toLocaleString("en-US")} characters`);
  }
  return new Parser(text).script(depth);
}
