// marked's time can grow with the square of a text's length, or faster, and any agent can write such a text.
import { Lexer, type Token, type TokensList } from "marked";

const DEEPEST = 24;
/** Each level of nesting reads its text again. Past this many readings of the whole, the text is no honest Markdown. */
const READINGS = 12;
/** In characters times the marks among them, each of which may start a search to the paragraph's end. */
const inlineWorkFor = (length: number): number => 1_000_000 + 100 * length;
const MARK = /[*_~`[\]<(&@\\]/g;

class TooComplex extends Error {}

class BoundedLexer extends Lexer {
  #depth = 0;
  #lengthLeft: number;
  #inlineWorkLeft: number;

  constructor(length: number) {
    super({ gfm: true, breaks: true });
    this.#lengthLeft = READINGS * length + 1000;
    this.#inlineWorkLeft = inlineWorkFor(length);
  }

  override blockTokens(text: string, tokens?: Token[], isClipped?: boolean): TokensList {
    return this.#nested(text, () => super.blockTokens(text, tokens, isClipped)) as TokensList;
  }

  override inlineTokens(text: string, tokens: Token[] = []): Token[] {
    const work = text.length * (text.match(MARK)?.length ?? 0);
    if (work > this.#inlineWorkLeft) {
      tokens.push({ type: "verbatim", raw: text });
      return tokens;
    }
    this.#inlineWorkLeft -= work;
    return this.#nested(text, () => super.inlineTokens(text, tokens));
  }

  #nested(text: string, lex: () => Token[]): Token[] {
    this.#lengthLeft -= text.length;
    if (++this.#depth > DEEPEST || this.#lengthLeft < 0) throw new TooComplex();
    const tokens = lex();
    this.#depth--;
    return tokens;
  }
}

/** Markdown's tokens. What would take too long to read comes back as it was written. */
export function tokensOf(text: string): Token[] {
  try {
    return new BoundedLexer(text.length).lex(text);
  } catch (error) {
    if (error instanceof TooComplex) return [{ type: "verbatim", raw: text }];
    throw error;
  }
}
