/** A command's arguments, read as getopt reads them. */
export interface Arguments {
  /** Whether any of the options was given, each spelt as `-a` or `--all`. */
  has(...names: string[]): boolean;
  value(...names: string[]): string | undefined;
  operands: string[];
  /** How many operands came before `--`, if there is one. */
  dashesAt: number | undefined;
}

/** `valued` lists the options that take a value. With `inOrder` the first operand ends the options. */
export function readArguments(words: readonly string[], valued = "", inOrder = false): Arguments {
  const takesValue = new Set(valued.split(" "));
  const options = new Map<string, string | undefined>();
  const operands: string[] = [];
  let dashesAt: number | undefined;
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? "";
    if (dashesAt !== undefined || (inOrder && operands.length > 0) || !/^-./.test(word)) operands.push(word);
    else if (word === "--") dashesAt = operands.length;
    else if (word.startsWith("--")) {
      const [name = word, value] = word.split(/=(.*)/s);
      options.set(name, value ?? (takesValue.has(name) ? words[++at] : undefined));
    } else {
      for (let letter = 1; letter < word.length; letter++) {
        const name = `-${word[letter]}`;
        options.set(name, takesValue.has(name) ? word.slice(letter + 1) || words[++at] : undefined);
        if (takesValue.has(name)) break;
      }
    }
  }
  return {
    has: (...names) => names.some((name) => options.has(name)),
    value: (...names) => names.map((name) => options.get(name)).find((value) => value !== undefined),
    operands,
    dashesAt,
  };
}
