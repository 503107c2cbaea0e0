import { canonicalAddress } from '../../core/net/address.js';
import { parentOf, toAscii, zoneOf } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import { splitLines } from './decode.js';
import { readName } from './list.js';
import type { FileContext, Reader, SourceRecord } from './record.js';
import { EntryReader, type Entry } from './zone-entries.js';

const TYPES = new Set(
  `A A6 AAAA AFSDB AMTRELAY APL CAA CDNSKEY CDS CERT CNAME CSYNC DHCID DLV DNAME DNSKEY DS DSYNC EUI48 EUI64 HINFO HIP
  HTTPS IPSECKEY KEY KX L32 L64 LOC LP MB MG MINFO MR MX NAPTR NID NS NSEC NSEC3 NSEC3PARAM NXT OPENPGPKEY PTR RESINFO
  RP RRSIG SIG SMIMEA SOA SPF SRV SSHFP SVCB TLSA TSIG TXT URI WALLET WKS ZONEMD`.split(/\s+/),
);
const TTL_OR_CLASS = /^(?:\d+|IN|ANY|CLASS\d+|(?:\d+[smhdw])+\d*)$/i;
const SOA_FIELDS = 7;

/** Whether a file's first lines are those of a master file. */
export function looksLikeZone(lines: readonly string[]): boolean {
  const record = /^[^\s,;#]*\s+(?:(?:\d\w*|IN)\s+){0,2}(?:SOA\s+\S+\s+\S+|NS\s+\S+\.\S*\s*(?:;|$))/i;
  return lines.some((line) => /^\s*\$(ORIGIN|TTL|INCLUDE)\s/i.test(line) || record.test(line));
}

/** Finds the zones, delegations and addresses among a master file's entries. */
class ZoneReader {
  records: SourceRecord[] = [];
  soaCount = 0;
  private readonly zones: Set<string>;
  /** Zones that this file has shown to hold. */
  private readonly announced = new Set<string>();
  private origin: string | undefined;
  /** Until $ORIGIN says otherwise, names are relative to the latest SOA. */
  private originStated = false;
  /** The last owner as written, and in full. */
  private written: string | undefined;
  private owner: string | undefined;
  private delegated = '';
  private delegatedName = '';

  constructor(private readonly context: FileContext) {
    this.zones = new Set(context.givenZones);
    if (context.givenZones.length === 1) this.origin = context.givenZones[0];
  }

  read({ line, owned, words }: Entry): void {
    if (words[0][0] === '$') return this.directive(line, words);
    // An indented line has no owner, unless its first word can be nothing else.
    const named = owned || (!TTL_OR_CLASS.test(words[0]) && /[.@]/.test(words[0]));
    if (named && words[0] !== this.written) {
      this.written = words[0];
      this.owner = this.complete(words[0], line);
    }
    let at = named ? 1 : 0;
    while (at < words.length && words[at] !== 'NS' && TTL_OR_CLASS.test(words[at])) at++;
    const type = words[at] === 'NS' ? 'NS' : (words[at]?.toUpperCase() ?? '');
    const { owner } = this;
    if (owner === undefined) throw this.context.fatal(line, 'the first record has no owner');

    if (type === 'NS' || type === 'TYPE2')
      this.delegation(line, owner, type === 'NS' ? words.slice(at + 1) : ['.']);
    else if (type === 'A' || type === 'AAAA')
      this.address(line, owner, words[at + 1] ?? '', type === 'A' ? 4 : 6);
    else if (type === 'SOA') this.soa(line, owner, words.length - at - 1);
    else if (!TYPES.has(type) && !/^TYPE\d+$/.test(type)) {
      this.doubt(line, owner, type ? `${quote(words[at])} is not a record type` : 'the record has no type');
    }
  }

  private directive(line: number, [name, value]: string[]): void {
    if (name.toUpperCase() === '$ORIGIN' && value) {
      this.origin =
        this.origin === undefined || value.toLowerCase() === this.origin
          ? strip(value)
          : this.complete(value, line);
      this.originStated = true;
      this.written = undefined;
    } else if (name.toUpperCase() !== '$TTL') {
      throw this.context.fatal(
        line,
        `${quote(name)} is not supported: export the zone whole, as named-compilezone does`,
      );
    }
  }

  /** A name in full, in lower case and without its last dot. */
  private complete(written: string, line: number): string {
    if (written.endsWith('.')) return strip(written);
    if (this.origin === undefined) {
      throw this.context.fatal(line, `${quote(written)} is relative, but there is no $ORIGIN (give --zone)`);
    }
    return written === '@' ? this.origin : strip(`${written}.${this.origin}`);
  }

  private soa(line: number, owner: string, fields: number): void {
    const name = toAscii(owner);
    if (!name) throw this.context.fatal(line, `${quote(owner || '.')} cannot be served as a zone`);
    if (fields !== SOA_FIELDS)
      throw this.context.fatal(line, `an SOA record has ${SOA_FIELDS} fields, not ${fields}`);
    this.soaCount++;
    if (!this.originStated) this.origin = name;
    this.zones.add(name);
    this.announce(line, name);
  }

  private announce(line: number, name: string): void {
    if (!this.announced.has(name)) this.records.push({ type: 'zone', line, name, delegations: true });
    this.announced.add(name);
  }

  private delegation(line: number, owner: string, data: string[]): void {
    if (data.length !== 1) return this.doubt(line, owner, 'an NS record needs exactly one name server');
    if (owner !== this.delegated) {
      // Service labels and wildcards are the zone's own business, as is its apex.
      if (owner[0] === '_' || owner[0] === '*' || this.zones.has(owner)) return;
      const name = readName(owner, line, this.context);
      if (!name || !this.checkZone(line, name)) return;
      this.delegated = owner;
      this.delegatedName = name;
    } else if (this.context.namesOnly) return;
    this.records.push({
      type: 'delegation',
      line,
      name: this.delegatedName,
      server: this.context.namesOnly ? '' : this.complete(data[0], line),
    });
  }

  private checkZone(line: number, name: string): boolean {
    const zone = zoneOf(name, this.zones);
    if (zone === undefined) {
      if (this.zones.size === 0)
        throw this.context.fatal(line, 'no SOA record says which zone this is (give --zone)');
      this.context.bad(line, `${quote(name)} is outside the zone`);
      return false;
    }
    if (!this.written?.endsWith('.') && parentOf(name).endsWith(`${zone}.${zone}`)) {
      throw this.context.fatal(
        line,
        `${quote(this.written ?? '')} lacks its last dot, so it means ${quote(name)}`,
      );
    }
    this.announce(line, zone);
    return true;
  }

  private address(line: number, owner: string, text: string, family: 4 | 6): void {
    const address = canonicalAddress(text, family);
    if (!address) this.context.bad(line, `${quote(text)} is not an IPv${family} address`);
    else if (!this.context.namesOnly && toAscii(owner) === owner)
      this.records.push({ type: 'address', line, name: owner, address });
  }

  /** A damaged line may have been a delegation, so skipping it leaves its name taken. */
  private doubt(line: number, owner: string, reason: string): void {
    this.context.bad(line, reason);
    const name = toAscii(owner);
    if (name && this.zones.has(parentOf(name)))
      this.records.push({ type: 'listing', line, name, stated: '' });
  }
}

function strip(name: string): string {
  const plain = name.includes('\\')
    ? name.replace(/\\(\d{3}|[^.])/g, (_, escaped: string) =>
        escaped.length === 3 ? String.fromCharCode(Number(escaped)) : escaped,
      )
    : name;
  return (plain.endsWith('.') ? plain.slice(0, -1) : plain).toLowerCase();
}

export const readZoneFile: Reader = async function* (text, context) {
  const entries = new EntryReader(context);
  const zone = new ZoneReader(context);
  let transfer = false;
  for await (const lines of splitLines(text, context)) {
    for (const line of lines) {
      const entry = entries.read(line);
      if (entry) zone.read(entry);
      else transfer ||= /^; <<>> DiG (?!.*\+onesoa).*\baxfr\b/i.test(line);
    }
    yield zone.records.splice(0);
  }
  entries.end();
  // RFC 5936 2.2: a transfer ends with the SOA again. dig's +onesoa hides it.
  if (transfer && zone.soaCount < 2)
    throw context.fatal(entries.line, 'the transfer is cut off: its closing SOA is missing');
};
