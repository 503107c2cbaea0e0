// RFC 8976: a zone's digest of itself.

import { createHash, type Hash } from 'node:crypto';
import { LIMITS } from '../../core/limits.js';
import { quote } from '../../core/text.js';
import { splitLines } from '../input/decode.js';
import type { FileContext } from '../record.js';
import { EntryReader } from './entries.js';
import { RecordReader, subjectOf, type ResourceRecord } from './records.js';
import { typeCode } from './types.js';
import { dataOctets, labelsOf, nameOctets, octetsOf, secondsOf, Unencodable } from './wire.js';

const SIMPLE = 1;
const ALGORITHMS = new Map([
  [1, 'sha384'],
  [2, 'sha512'],
]);
const CLASS_IN = 1;

/** Hashes records in canonical order. A zone that is too large to sort in memory has to be nearly in that order. */
export class SortedDigest {
  /** False once a record came too late for its place. */
  complete = true;
  private readonly hashes: Hash[];
  /** Each is a sort key, a separator, then the record. */
  private waiting: string[] = [];
  private octets = 0;
  private last = '';

  constructor(
    algorithms: readonly string[],
    private readonly room: number = LIMITS.zonemdSortOctets,
  ) {
    this.hashes = algorithms.map((name) => createHash(name));
  }

  add(labels: readonly string[], type: number, ttl: number, data: string): void {
    // The two lowest octets are escaped, so that the end of a label sorts before anything in one.
    const key = labels
      .map((label) => `${label.replaceAll('\x01', '\x01\x02').replaceAll('\0', '\x01\x01')}\0`)
      .reverse();
    const owner = nameOctets(labels);
    // The TTL goes last, since it neither orders records nor tells them apart. Its separator is below any octet.
    const entry = Buffer.from(
      `${key.join('')}\0${octetsOf(type, 2)}${Buffer.from(data, 'latin1').toString('hex')} ${octetsOf(ttl, 4)}${owner}${octetsOf(owner.length, 1)}`,
      'latin1',
    );
    this.waiting.push(entry.toString('latin1'));
    this.octets += entry.length;
    if (this.octets > this.room) this.flush(this.waiting.length >> 1);
  }

  finish(): string[] {
    this.flush(this.waiting.length);
    return this.hashes.map((hash) => hash.digest('hex'));
  }

  private flush(count: number): void {
    for (const entry of this.waiting.sort().splice(0, count)) {
      const ownerAt = entry.length - 1 - entry.charCodeAt(entry.length - 1);
      const identity = entry.slice(0, ownerAt - 4);
      const typeAt = entry.indexOf('\0\0') + 2;
      this.octets -= entry.length;
      this.complete &&= identity >= this.last;
      if (identity === this.last) continue;
      this.last = identity;
      const data = Buffer.from(identity.slice(typeAt + 2, -1), 'hex');
      const head =
        entry.slice(ownerAt, -1) +
        entry.slice(typeAt, typeAt + 2) +
        octetsOf(CLASS_IN, 2) +
        entry.slice(ownerAt - 4, ownerAt) +
        octetsOf(data.length, 2);
      for (const hash of this.hashes) hash.update(head, 'latin1').update(data);
    }
  }
}

interface Published {
  serial: number;
  algorithm: string;
  digest: string;
}

function readPublished(records: readonly ResourceRecord[]): Published[] {
  const distinct = new Set(records.map((record) => dataOctets(record, undefined)));
  return [...distinct].flatMap((octets) => {
    const data = Buffer.from(octets, 'latin1');
    const algorithm = data[4] === SIMPLE ? ALGORITHMS.get(data[5]) : undefined;
    return algorithm ? { serial: data.readUint32BE(), algorithm, digest: data.toString('hex', 6) } : [];
  });
}

/** Reads the file again. Returns the digests, or why there are none. */
async function digestZone(
  zone: string,
  algorithms: string[],
  context: FileContext,
): Promise<string[] | string> {
  const text = context.reread();
  if (!text) return 'a pipe cannot be read twice';
  const entries = new EntryReader(context);
  const records = new RecordReader(context);
  const digest = new SortedDigest(algorithms);
  let soaSeen = false;
  for await (const lines of splitLines(text, context)) {
    for (const line of lines) {
      const entry = entries.read(line);
      const record = entry && records.read(entry);
      if (!record || record.type === 'TSIG' || (record.owner !== zone && !record.owner.endsWith(`.${zone}`)))
        continue;
      const { owner, type } = record;
      if (owner === zone && subjectOf(record) === 'ZONEMD') continue;
      if (owner === zone && type === 'SOA') {
        // A transfer repeats the SOA record at its end.
        if (soaSeen) continue;
        soaSeen = true;
      }
      try {
        digest.add(
          labelsOf(record.written, record.ownerOrigin),
          typeCode(type) ?? NaN,
          secondsOf(record.ttl),
          dataOctets(record, records.origin),
        );
      } catch (error) {
        if (!(error instanceof Unencodable)) throw error;
        return `the ${quote(type)} record in line ${record.line} is not in a form that dchkd can digest`;
      }
    }
  }
  const digests = digest.finish();
  return digest.complete ? digests : 'the zone is too large to sort in memory, and not in canonical order';
}

/** `records` are the ZONEMD records at the zone's apex. A digest that cannot be worked out gets a warning. */
export async function verifyZonemd(
  zone: string,
  serial: number | undefined,
  records: readonly ResourceRecord[],
  context: FileContext,
): Promise<void> {
  const [{ line }] = records;
  const unverified = (why: string): void =>
    context.warn(line, `the ZONEMD of ${zone} is not verified: ${why}`);
  let published: Published[];
  try {
    published = readPublished(records);
  } catch (error) {
    throw error instanceof Unencodable ? context.fatal(line, 'the ZONEMD record is damaged') : error;
  }
  if (published.length === 0) return unverified('its scheme or its hash algorithm is unknown');
  // RFC 8976 4: neither of two records with one algorithm counts.
  const usable = published.filter(
    (one) =>
      one.serial === serial && !published.some((other) => other !== one && other.algorithm === one.algorithm),
  );
  if (usable.length === 0) throw context.fatal(line, `no ZONEMD of ${zone} is the one for its serial`);
  const digests = await digestZone(
    zone,
    usable.map(({ algorithm }) => algorithm),
    context,
  );
  if (typeof digests === 'string') return unverified(digests);
  if (!usable.some(({ digest }, at) => digest === digests[at]))
    throw context.fatal(line, `${zone} does not match its ZONEMD, so the file is cut off or was changed`);
}
