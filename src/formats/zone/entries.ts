import { LIMITS } from '../../core/limits.js';
import type { FileContext } from '../record.js';

/** One directive or record of a master file (RFC 1035 5.1), however many lines it takes. */
export interface Entry {
  line: number;
  /** False when the line begins with white space, and so belongs to the owner before it. */
  owned: boolean;
  words: string[];
}

/** The line that nearly all of a registry's zone consists of. */
const DELEGATION = /^([\w.-]*)[ \t]+(?:(\d+)[ \t]+)?(?:IN[ \t]+)?NS[ \t]+([\w.-]+)[ \t]*$/i;
const TOKEN = /\s*(?:(;.*|$)|([()])|("(?:[^"\\]|\\.)*"|(?:[^\s;()"\\]|\\.)+))/sy;

/** Joins and splits lines into entries. */
export class EntryReader {
  line = 0;
  private open: Entry | undefined;
  private openLength = 0;

  constructor(private readonly context: FileContext) {}

  /** Whether the next line goes on with an entry. */
  get isOpen(): boolean {
    return this.open !== undefined;
  }

  /** The entry that this line completes, if any. */
  read(text: string): Entry | undefined {
    const line = ++this.line;
    const plain = DELEGATION.exec(text);
    // No record goes on in a line that is a whole delegation.
    if (plain?.[1] && this.open) throw this.unclosed(this.open);
    if (plain && !this.open) {
      const [, owner, ttl, server] = plain;
      const words = ttl ? [owner, ttl, 'NS', server] : [owner, 'NS', server];
      return { line, owned: owner !== '', words: owner ? words : words.slice(1) };
    }
    const entry = this.open ?? { line, owned: text.charCodeAt(0) > 0x20, words: [] };
    this.split(text, entry);
    return this.open || entry.words.length === 0 ? undefined : entry;
  }

  end(): void {
    if (this.open) throw this.unclosed(this.open);
  }

  private split(text: string, entry: Entry): void {
    this.openLength = (this.open ? this.openLength : 0) + text.length;
    if (this.openLength > LIMITS.entityCharacters) throw this.unclosed(entry);
    for (TOKEN.lastIndex = 0; ;) {
      const token = TOKEN.exec(text);
      if (!token) throw this.context.fatal(this.line, 'a quote is not closed');
      const [, comment, parenthesis, word] = token;
      if (comment !== undefined) return;
      if (word !== undefined) entry.words.push(word);
      else if (parenthesis === '(' && this.open) throw this.unclosed(entry);
      else if (parenthesis === ')' && !this.open) throw this.context.fatal(this.line, '")" closes nothing');
      else this.open = parenthesis === '(' ? entry : undefined;
    }
  }

  private unclosed(entry: Entry): Error {
    return this.context.fatal(entry.line, 'a parenthesis is not closed');
  }
}
