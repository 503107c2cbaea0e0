import { NameKey } from '../core/names/key.js';
import type { Message, MessageWriter } from '../protocol/deflate/message-writer.js';
import { Phrase } from '../protocol/deflate/phrase.js';
import { ESTIMATE_CONTROL, writeLookup, writeRequest } from '../protocol/iris/request.js';

/** An iris1 `<request>`. */
export type RequestXml = string | CheckRequest;

const LOOKUP = writeLookup({ registryType: 'dchk1', entityClass: 'domain-name', entityName: '@' });
const TEXTS = writeRequest([LOOKUP, LOOKUP]).split('@');
const [, BETWEEN, LAST] = TEXTS.map((text) => new Phrase(text));
/** What stands before the first name, with no control and with the one that asks for an estimate. */
const OPENINGS = [undefined, ESTIMATE_CONTROL].map(
  (control) => writeRequest([LOOKUP], control).split('@')[0],
);
const FIRSTS = OPENINGS.map((text) => new Phrase(text));

const key = new NameKey();

/** The dchk1 lookups of one or more canonical names, which need no escaping. */
export class CheckRequest implements Message {
  readonly length: number;

  constructor(
    private readonly names: readonly string[],
    private readonly isEstimate = false,
  ) {
    const around = FIRSTS[Number(isEstimate)].length + LAST.length - BETWEEN.length;
    this.length = names.reduce((sum, name) => sum + name.length + BETWEEN.length, around);
  }

  write(writer: MessageWriter): void {
    this.names.forEach((name, position) => {
      writer.put(position === 0 ? FIRSTS[Number(this.isEstimate)] : BETWEEN);
      writer.putText(key.set(name).view, key.length);
    });
    writer.put(LAST);
  }

  toString(): string {
    const [, between, last] = TEXTS;
    return OPENINGS[Number(this.isEstimate)] + this.names.join(between) + last;
  }
}
