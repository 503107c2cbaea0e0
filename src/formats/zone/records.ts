import { isUtf8 } from 'node:buffer';
import { toAscii } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import type { FileContext } from '../record.js';
import { checkEncoding } from '../spelling.js';
import type { Entry } from './entries.js';
import { typeName } from './types.js';

/** A record with what it inherits from those before it. */
export interface ResourceRecord {
  line: number;
  /** In full, in lower case and without its last dot. */
  owner: string;
  /** The owner as it stands in the file, and the origin at that place. */
  written: string;
  ownerOrigin: string | undefined;
  ttl: string | undefined;
  /** '' if it has none. */
  type: string;
  data: string[];
}

const TTL = /^(?:\d+|(?:\d+[smhdw])+\d*)$/i;
const CLASS = /^(?:IN|CH|HS|ANY|CLASS\d+)$/i;

export function isTtlOrClass(word: string): boolean {
  return TTL.test(word) || CLASS.test(word);
}

/** Escaped octets that are not UTF-8 stay as they are written, since they spell no name. */
function unescape(escape: string): string {
  if (escape.length === 2) return escape[1];
  const octets = Buffer.from(escape.split('\\').slice(1).map(Number));
  return isUtf8(octets) ? octets.toString() : escape;
}

export function stripName(name: string): string {
  const plain = name.includes('\\') ? name.replace(/(?:\\\d{3})+|\\[^.]/g, unescape) : name;
  return (plain.endsWith('.') ? plain.slice(0, -1) : plain).toLowerCase();
}

/** Follows a master file's directives, and gives each record its owner and TTL (RFC 1035 5.1). */
export class RecordReader {
  origin: string | undefined;
  /** Until $ORIGIN says otherwise, names are relative to the latest SOA. */
  private originStated = false;
  private defaultTtl: string | undefined;
  private last: ResourceRecord | undefined;

  constructor(private readonly context: FileContext) {
    if (context.givenZones.length === 1) this.origin = context.givenZones[0];
  }

  /** Undefined for a directive. */
  read({ line, owned, words }: Entry): ResourceRecord | undefined {
    if (words[0][0] === '$') {
      this.directive(line, words);
      return undefined;
    }
    const { last } = this;
    // An indented line has no owner, unless its first word can be nothing else.
    const named = owned || (!isTtlOrClass(words[0]) && /[.@]/.test(words[0]));
    if (!named && !last) throw this.context.fatal(line, 'the first record has no owner');
    const inherited =
      last && (!named || (words[0] === last.written && this.origin === last.ownerOrigin)) ? last : undefined;

    let at = named ? 1 : 0;
    let ttl = this.defaultTtl ?? last?.ttl;
    for (; at < words.length && words[at] !== 'NS' && isTtlOrClass(words[at]); at++)
      if (TTL.test(words[at])) ttl = words[at];
    const record = {
      line,
      owner: inherited?.owner ?? this.complete(words[0], line),
      written: inherited?.written ?? words[0],
      ownerOrigin: inherited ? inherited.ownerOrigin : this.origin,
      ttl,
      type: words[at] === 'NS' ? 'NS' : typeName(words[at] ?? ''),
      data: words.slice(at + 1),
    };
    this.last = record;
    if (record.type === 'SOA') {
      if (!this.originStated) this.origin = toAscii(record.owner) ?? this.origin;
      record.ttl ??= record.data.at(-1);
    }
    return record;
  }

  /** Makes this the owner that the next record inherits. */
  skipTo(owner: string): void {
    if (this.last) this.last = { ...this.last, owner, written: `${owner}.`, ownerOrigin: this.origin };
  }

  /** A name in full, in lower case and without its last dot. */
  complete(written: string, line: number): string {
    if (written.endsWith('.')) return this.readName(written, line);
    if (this.origin === undefined)
      throw this.context.fatal(line, `${quote(written)} is relative, but there is no $ORIGIN (give --zone)`);
    return written === '@' ? this.origin : this.readName(`${written}.${this.origin}`, line);
  }

  /** A garbled name shows only in the letter case that the file has. If it is skipped, its original stays taken. */
  private readName(name: string, line: number): string {
    const original = /[^!-~]/.test(name) ? checkEncoding(name, line, this.context) : undefined;
    return stripName(original ?? name);
  }

  private directive(line: number, [name, value]: string[]): void {
    if (name.toUpperCase() === '$ORIGIN' && value) {
      this.origin =
        this.origin === undefined || value.toLowerCase() === this.origin
          ? this.readName(value, line)
          : this.complete(value, line);
      this.originStated = true;
    } else if (name.toUpperCase() === '$TTL') this.defaultTtl = value;
    else
      throw this.context.fatal(
        line,
        `${quote(name)} is not supported: export the zone whole, as named-compilezone does`,
      );
  }
}

/** The type that a record is of or, if it is an RRSIG, that it signs. */
export function subjectOf({ type, data }: Pick<ResourceRecord, 'type' | 'data'>): string {
  if (type !== 'RRSIG') return type;
  return typeName(
    data[0] === '\\#' ? `TYPE${parseInt(data.slice(2).join('').slice(0, 4), 16)}` : (data[0] ?? ''),
  );
}
