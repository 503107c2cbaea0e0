// Writes a message of known phrases and a few names deflated, without it ever existing as plain text.

import { distanceCode, FixedBlock, LITERALS, WINDOW } from './fixed-block.js';
import type { Phrase } from './phrase.js';

export interface Message {
  /** As plain text. */
  readonly length: number;
  write(writer: MessageWriter): void;
}

/** A phrase is spelled out once, and is a match after that. No octet grows beyond nine bits. */
export class MessageWriter {
  /** The length of the plain message so far. */
  private length = 0;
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

  /** Returns where the message ends. It may have touched four octets past that. */
  finish(): number {
    this.forgetPhrases();
    return this.block.finish();
  }

  private forgetPhrases(): void {
    while (this.used > 0) this.phrases[--this.used].seenAt = -1;
  }
}
