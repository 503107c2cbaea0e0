// Two ways to write a message of known phrases and a few names. A deflated one never exists as plain text.

import { distanceCode, FixedBlock, LENGTHS, LITERALS, MAX_MATCH, MIN_MATCH, WINDOW } from './fixed-block.js';
import type { Phrase } from './phrase.js';

/** Neither allocates. Each may touch up to 8 octets past the end of what it writes. */
export interface MessageWriter {
  /** Of the plain message so far. */
  readonly length: number;
  begin(out: number): void;
  put(phrase: Phrase): void;
  /** The first `length` octets of `text`. */
  putText(text: DataView, length: number): void;
  /** The same for a text that the message has had at the position `earlier`. */
  repeatText(text: DataView, length: number, earlier: number): void;
  /** Returns where the message ends. */
  finish(): number;
}

/** What can write itself either way. */
export interface Message {
  /** As plain text. */
  readonly length: number;
  write(writer: MessageWriter): void;
}

export class PlainWriter implements MessageWriter {
  length = 0;
  private out = 0;

  constructor(private readonly view: DataView) {}

  begin(out: number): void {
    this.out = out;
    this.length = 0;
  }

  put({ words, length }: Phrase): void {
    const { view } = this;
    const at = this.out + this.length;
    for (let word = 0; word < words.length; word++) view.setFloat64(at + 8 * word, words[word], true);
    this.length += length;
  }

  putText(text: DataView, length: number): void {
    const { view } = this;
    const at = this.out + this.length;
    let from = 0;
    for (; from + 4 <= length; from += 4) view.setInt32(at + from, text.getInt32(from, true), true);
    for (; from < length; from++) view.setUint8(at + from, text.getUint8(from));
    this.length += length;
  }

  repeatText(text: DataView, length: number): void {
    this.putText(text, length);
  }

  finish(): number {
    return this.out + this.length;
  }
}

/** A phrase is spelled out once, and is a match after that. No octet grows beyond nine bits. */
export class DeflatingWriter implements MessageWriter {
  length = 0;
  private readonly block: FixedBlock;
  /** The first `used` are the phrases of this message. The list never shrinks, so that it need not grow again. */
  private readonly phrases: Phrase[] = [];
  private used = 0;

  constructor(view: DataView) {
    this.block = new FixedBlock(view);
  }

  begin(out: number): void {
    this.forgetPhrases();
    this.block.begin(out);
    this.length = 0;
  }

  put(phrase: Phrase): void {
    const { block, length: position } = this;
    const { seenAt, matches, literals } = phrase;
    if (seenAt < 0) this.phrases[this.used++] = phrase;
    if (seenAt < 0 || position - seenAt > WINDOW || matches.length === 0) {
      for (let code = 0; code < literals.length; code++) block.put(literals[code]);
    } else {
      for (let code = 0; code < matches.length; code++) {
        block.put(matches[code]);
        block.put(distanceCode(position - seenAt));
      }
    }
    phrase.seenAt = position;
    this.length = position + phrase.length;
  }

  putText(text: DataView, length: number): void {
    for (let at = 0; at < length; at++) this.block.put(LITERALS[text.getUint8(at)]);
    this.length += length;
  }

  repeatText(text: DataView, length: number, earlier: number): void {
    const distance = this.length - earlier;
    if (length < MIN_MATCH || length > MAX_MATCH || distance > WINDOW) return this.putText(text, length);
    this.block.put(LENGTHS[length]);
    this.block.put(distanceCode(distance));
    this.length += length;
  }

  finish(): number {
    this.forgetPhrases();
    return this.block.finish();
  }

  private forgetPhrases(): void {
    while (this.used > 0) this.phrases[--this.used].seenAt = -1;
  }
}
