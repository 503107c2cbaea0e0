import { LIMITS } from '../../core/limits.js';
import { MAX_LABEL, MAX_NAME } from '../../core/names/key.js';
import { parentOf, toAscii, zoneOf } from '../../core/names/name.js';
import { canonicalAddress } from '../../core/net/address.js';
import { formatCount, quote } from '../../core/text.js';
import { tooLong, wholeLines } from '../input/decode.js';
import type { FileContext, Format, SourceRecord } from '../record.js';
import { readEntry, requireDecoded } from '../spelling.js';
import { cutOff } from '../table/list.js';
import { readDelegations } from './delegations.js';
import { EntryReader, type Entry } from './entries.js';
import { isTtlOrClass, RecordReader, stripName, subjectOf, type ResourceRecord } from './records.js';
import { TransferWatch } from './transfer.js';
import { typeCode, typeName } from './types.js';
import { verifyZonemd } from './zonemd.js';

const SOA_FIELDS = 7;

/** Whether a file's first lines are those of a master file. */
export function looksLikeZone(lines: readonly string[]): boolean {
  const record = /^[^\s,;#]*\s+(?:(?:\d\w*|IN)\s+){0,2}(?:SOA\s+\S+\s+\S+|NS\s+\S+\.\S*\s*(?:;|$))/i;
  const mark = /^\s*\$(ORIGIN|TTL|INCLUDE)\s|^; <<>> DiG |^;; [AI]XFR for /i;
  return lines.some((line) => mark.test(line) || record.test(line));
}

/** Finds the zones, delegations, addresses and names in use among a master file's records. */
class ZoneReader {
  readonly found: SourceRecord[] = [];
  /** Set for the last line, if that has no line end. */
  unterminated = false;
  private readonly records: RecordReader;
  private readonly zones: Set<string>;
  private readonly parents: Set<string>;
  /** Zones that this file has shown to hold, with their serials. */
  private readonly serials = new Map<string, number | undefined>();
  private readonly digests = new Map<string, ResourceRecord[]>();
  /** Records that came before any zone was known. */
  private readonly early: ResourceRecord[] = [];
  private readonly unknownTypes = { count: 0, line: 0, type: '' };
  /** The last owner that was dealt with, and the name that it took. */
  private delegated = { owner: '', name: '' };
  private used = { owner: '', name: '' };
  /** The zone of the last entry, if that was a delegation which plain ones may follow. */
  private runZone: string | undefined;

  constructor(
    private readonly context: FileContext,
    private readonly transfer: TransferWatch,
  ) {
    this.records = new RecordReader(context);
    this.zones = new Set(context.givenZones);
    this.parents = new Set(context.givenZones.map(parentOf));
  }

  /** Reads on for as long as a run of plain delegations lasts, and returns where the general reader takes over. */
  readPlain(text: string, at: number, entries: EntryReader): number {
    const { records } = this;
    const zone = entries.isOpen ? undefined : this.runZone;
    const run = zone !== undefined && readDelegations(text, at, zone, zone === records.origin);
    if (!run) return at;
    this.found.push({ type: 'labels', line: entries.line + 1, zone, labels: run.labels });
    entries.line += run.lines;
    records.skipTo(run.owner);
    return run.end;
  }

  read(entry: Entry): void {
    this.runZone = undefined;
    const record = this.records.read(entry);
    if (!record) return;
    const { type } = record;
    if (type === 'SOA') return this.soa(record);
    this.transfer.record(record);
    if (type === 'NS') return this.delegation(record);
    // The owners of an NSEC3 chain are hashes, and that of a TSIG is a key.
    if (subjectOf(record) === 'NSEC3' || type === 'TSIG') return;
    if (type === 'A' || type === 'AAAA') this.address(record, type === 'A' ? 4 : 6);
    else if (type === 'ZONEMD') this.digest(record);
    else if (typeCode(type) === undefined && !this.passOver(record)) return;
    this.inUse(record);
  }

  async end(): Promise<void> {
    const { count, line, type } = this.unknownTypes;
    if (count > 0)
      this.context.warn(
        line,
        `${quote(type)} is not a known record type; ${formatCount(count)} such passed over`,
      );
    for (const [zone, records] of this.digests)
      if (this.serials.has(zone)) await verifyZonemd(zone, this.serials.get(zone), records, this.context);
  }

  private soa({ line, owner, data }: ResourceRecord): void {
    const name = toAscii(owner);
    const generic = data[0] === '\\#';
    if (!name) throw this.context.fatal(line, `${quote(owner || '.')} cannot be served as a zone`);
    if (data.length !== SOA_FIELDS && !generic)
      throw this.context.fatal(line, `an SOA record has ${SOA_FIELDS} fields, not ${data.length}`);
    // In RFC 3597's form the data ends with five numbers, of which the serial is the first.
    const serial = generic ? parseInt(data.slice(2).join('').slice(-40, -32), 16) : Number(data[2]);
    this.transfer.soa(name, String(serial), line);
    // A second try may have brought a newer zone, with a digest of its own.
    if (this.serials.has(name) && this.serials.get(name) !== serial) this.digests.delete(name);
    this.zones.add(name);
    this.parents.add(parentOf(name));
    this.serials.set(name, serial);
    this.found.push({
      type: 'zone',
      line,
      name,
      delegations: true,
      serial: Number.isInteger(serial) ? serial : undefined,
    });
    for (const record of this.early.splice(0)) this.inUse(record);
  }

  private digest(record: ResourceRecord): void {
    const records = this.digests.get(record.owner) ?? [];
    records.push(record);
    this.digests.set(record.owner, records);
  }

  private delegation(record: ResourceRecord): void {
    const { line, owner, data } = record;
    const generic = data[0] === '\\#';
    if (data.length !== 1 && !generic)
      return this.damaged(record, 'an NS record needs exactly one name server');
    if (/\p{Cc}/u.test(data[0]))
      return this.damaged(record, `the name server ${quote(data[0])} has a control character`);
    if (owner !== this.delegated.owner) {
      // Service labels, wildcards and the apex reserve no name.
      if (owner[0] === '_' || owner[0] === '*' || this.zones.has(owner)) return this.inUse(record);
      const [name, ...meant] = readEntry(owner, line, this.context, owner);
      if (!name || !this.checkZone(record, name)) return;
      for (const other of meant) this.found.push({ type: 'listing', line, name: other, stated: '' });
      this.delegated = { owner, name };
    } else if (this.context.namesOnly) return this.beginRun(owner);
    const server = this.context.namesOnly || generic ? '' : this.records.complete(data[0], line);
    this.found.push({ type: 'delegation', line, name: this.delegated.name, server });
    this.beginRun(owner);
  }

  /** Under the zone of a run, even the longest label has to fit, and no name may be a zone itself. */
  private beginRun(owner: string): void {
    if (!this.context.packsLabels || !this.transfer.isIdle) return;
    const zone = parentOf(owner);
    if (this.zones.has(zone) && !this.parents.has(zone) && zone.length < MAX_NAME - MAX_LABEL)
      this.runZone = zone;
  }

  private checkZone({ line, written }: ResourceRecord, name: string): boolean {
    const zone = zoneOf(name, this.zones);
    if (zone === undefined) {
      if (this.zones.size === 0)
        throw this.context.fatal(line, 'no SOA record says which zone this is (give --zone)');
      this.context.bad(line, `${quote(name)} is outside the zone`, name);
      return false;
    }
    if (!written.endsWith('.') && parentOf(name).endsWith(`${zone}.${zone}`))
      throw this.context.fatal(line, `${quote(written)} lacks its last dot, so it means ${quote(name)}`);
    if (!this.serials.has(zone)) {
      this.serials.set(zone, undefined);
      this.found.push({ type: 'zone', line, name: zone, delegations: true });
    }
    return true;
  }

  /** Whatever exists at or below a registrable name takes it off sale. Some registries sell names with no NS at all. */
  private inUse(record: ResourceRecord): void {
    const { line, owner } = record;
    if (owner === this.delegated.owner || owner === this.used.owner || this.zones.has(owner)) return;
    if (this.zones.size === 0) {
      this.early.push(record);
      return;
    }
    const ascii = /\P{ASCII}/u.test(owner)
      ? owner
          .split('.')
          .map((label) => toAscii(label) ?? label)
          .join('.')
      : owner;
    const zone = zoneOf(ascii, this.zones);
    const name =
      zone &&
      toAscii(
        `${ascii
          .slice(0, -zone.length - 1)
          .split('.')
          .at(-1)}.${zone}`,
      );
    if (name && name !== this.delegated.name && name !== this.used.name)
      this.found.push({ type: 'reserved', line, name, inUse: true });
    this.used = { owner, name: name ?? '' };
  }

  private address(record: ResourceRecord, family: 4 | 6): void {
    const { line, owner, data } = record;
    if (data[0] === '\\#') return;
    const address = data.length === 1 ? canonicalAddress(data[0], family) : undefined;
    if (!address) this.damaged(record, `${quote(data.join(' '))} is not an IPv${family} address`);
    else if (!this.context.namesOnly && toAscii(owner) === owner)
      this.found.push({ type: 'address', line, name: owner, address });
  }

  /** False if the line is no record of a new type, but a damaged one: its "type" may be the owner of a delegation. */
  private passOver(record: ResourceRecord): boolean {
    const { type, data, line } = record;
    const next = data.find((word) => !isTtlOrClass(word));
    if (
      !/^[A-Z][A-Z\d-]*$/.test(type) ||
      data.length === 0 ||
      (typeCode(next ?? '') !== undefined && data.at(-1) !== next)
    ) {
      this.damaged(record, type ? `${quote(type)} is not a record type` : 'the record has no type');
      return false;
    }
    if (this.unknownTypes.count++ === 0) Object.assign(this.unknownTypes, { line, type });
    return true;
  }

  /** A damaged line may have been a delegation, or two lines, so each word that could be an owner stays taken. */
  private damaged({ line, owner, type, data }: ResourceRecord, reason: string): void {
    if (this.unterminated) throw cutOff(line, 'is not a whole record', this.context);
    const words = [type, ...data].filter((word) => !isTtlOrClass(word));
    const owners = words.filter((_, at) => typeCode(words[at + 1] ?? '') !== undefined);
    for (const word of owners) requireDecoded(word, line, this.context);
    const { origin } = this.records;
    this.context.bad(
      line,
      reason,
      [
        owner,
        ...owners.map((word) => (word.endsWith('.') ? word : `${word.split('.').at(-1)}.${origin}`)),
      ].join('\t'),
    );
  }
}

export const ZONE_FORMAT: Format = {
  async *read(text, context) {
    const entries = new EntryReader(context);
    const transfer = new TransferWatch(context);
    const zone = new ZoneReader(context, transfer);
    for await (const lines of wholeLines(text)) {
      zone.unterminated = !lines.endsWith('\n');
      let at = zone.readPlain(lines, 0, entries);
      while (at < lines.length) {
        const line = lines.slice(at, zone.unterminated ? undefined : lines.indexOf('\n', at));
        if (line.length > LIMITS.lineCharacters) throw tooLong(entries.line + 1, context);
        const entry = entries.read(line);
        if (entry) zone.read(entry);
        else transfer.comment(line, entries.line);
        at = zone.readPlain(lines, Math.min(at + line.length + 1, lines.length), entries);
      }
      yield zone.found.splice(0);
    }
    entries.end();
    transfer.end(entries.line);
    await zone.end();
  },

  skim(context) {
    let origin = context.givenZones.length === 1 ? context.givenZones[0] : '';
    let stated = false;
    const inFull = (name: string): string =>
      name === '@' ? origin : stripName(name.endsWith('.') || !origin ? name : `${name}.${origin}`);
    return (line) => {
      const [first, ...rest] = line.split(';')[0].trim().split(/\s+/);
      const [type = '', covered = ''] = rest.filter((word) => !isTtlOrClass(word)).map(typeName);
      if (first.toUpperCase() === '$ORIGIN' && rest[0]) {
        origin = rest[0] === origin ? origin : inFull(rest[0]);
        stated = true;
      } else if (type === 'SOA' && !stated) origin = inFull(first);
      else if (
        typeCode(type) !== undefined &&
        !isTtlOrClass(first) &&
        type !== 'NSEC3' &&
        covered !== 'NSEC3'
      )
        return `${inFull(first)}.`;
      return '';
    };
  },
};
