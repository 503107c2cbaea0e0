import { deflateRawSync } from 'node:zlib';
import { ConfigError } from '../core/errors.js';
import { LWZ_NS } from '../protocol/iris/namespaces.js';
import { ESTIMATE_CONTROL, writeLookup, writeRequest } from '../protocol/iris/request.js';
import { LIMITS } from '../core/limits.js';
import { INFLATED, viewOf } from '../protocol/lwz/memory.js';
import { DraftHeader, Header, REPLY_DESCRIPTOR, SAFE_LENGTH, type Dialect } from '../protocol/lwz/wire.js';
import { drawFrom, type Mix, type NamePool } from './names.js';
import type { Port } from './port.js';
import { ReplyScanner, Seen } from './reply-scanner.js';
import { IDS, NO_ID, type Results, type Workload } from './workload.js';
import { ALONE } from '../listeners/udp/runs.js';

export interface LwzLoad extends Mix {
  namesPerPacket: number;
  deflate: boolean;
  dialect: Dialect;
  /** Whether the requests have the control that keeps the server from spending a quota. */
  isEstimate?: boolean;
}

/** Deflating costs more than the server takes to answer, so deflated requests are made beforehand, for this many names. */
const PREPARED_NAMES = 200_000;

/** dchk1 lookups over LWZ. */
export class LwzWorkload implements Workload {
  readonly namesPerPacket: number;
  private readonly bytes: Buffer;
  private readonly view: DataView;
  private readonly draft: boolean;
  private readonly draw: { next(): number };
  private readonly scanner: ReplyScanner;
  /** What stands before the first name, between two, and after the last. */
  private readonly parts: Buffer[];
  /** The names that each id asked for. */
  private readonly asked: Int32Array;
  private readonly prepared: { packet: Buffer; names: Int32Array }[] = [];
  private nextPrepared = 0;

  constructor(
    private readonly port: Port,
    private readonly pool: NamePool,
    load: LwzLoad,
  ) {
    this.namesPerPacket = load.namesPerPacket;
    this.bytes = port.memory;
    this.view = viewOf(port.memory);
    this.draft = load.dialect === 'draft';
    this.draw = drawFrom(pool, load);
    this.scanner = new ReplyScanner(port.memory);
    this.asked = new Int32Array(IDS * load.namesPerPacket);

    const lookup = writeLookup({ registryType: 'dchk1', entityClass: 'domain-name', entityName: '@' });
    const request = writeRequest([lookup, lookup], load.isEstimate ? ESTIMATE_CONTROL : undefined);
    const xml = this.draft
      ? `<request xmlns="${LWZ_NS}" serverName="${pool.zone}" length="${SAFE_LENGTH}">${request}</request>`
      : request;
    const descriptor = Buffer.from(
      this.draft
        ? [0]
        : [
            Header.AcceptsDeflate,
            0,
            0,
            SAFE_LENGTH >> 8,
            SAFE_LENGTH & 0xff,
            pool.zone.length,
            ...Buffer.from(pool.zone),
          ],
    );
    this.parts = xml.split('@').map((part) => Buffer.from(part));
    this.parts[0] = Buffer.concat([descriptor, this.parts[0]]);
    if (load.deflate) this.prepare(descriptor.length);
  }

  write(id: number, at: number): number {
    const end = this.prepared.length > 0 ? this.writePrepared(id, at) : this.writePlain(id, at);
    if (end - at > LIMITS.packetOctets)
      throw new ConfigError('a request is over 4000 octets: ask for fewer names, or use --deflate');
    if (!this.draft) this.view.setUint16(at + 1, id);
    return end;
  }

  roomFor(length: number): number {
    if (this.draft) return ALONE;
    return this.prepared.length > 0 ? length : LIMITS.packetOctets;
  }

  open(start: number, end: number): number {
    const header = this.bytes[start];
    const body = Math.min(end, start + (this.draft ? 1 : REPLY_DESCRIPTOR));
    if (header & (this.draft ? DraftHeader.Deflated : Header.Deflated)) {
      this.scanner.scan(
        INFLATED,
        INFLATED + Math.max(0, this.port.inflater.inflate(body, end, INFLATED, LIMITS.inflatedOctets)),
      );
    } else {
      this.scanner.scan(body, end);
    }
    return this.draft ? NO_ID : this.view.getUint16(start + 1);
  }

  fits(id: number): boolean {
    if (this.scanner.count !== this.namesPerPacket) return true;
    for (let place = 0; place < this.namesPerPacket; place++) {
      if (this.scanner.seen[place] !== (Seen.Other as number) && !this.isRight(id, place)) return false;
    }
    return true;
  }

  judge(id: number, results: Results): void {
    const { scanner, namesPerPacket } = this;
    if (scanner.count !== namesPerPacket || scanner.hasOther) scanner.scanErrors(namesPerPacket);
    for (let place = 0; place < namesPerPacket; place++) {
      const seen: Seen = scanner.seen[place];
      if (seen === Seen.Other) results.noteError(scanner.causes[place]);
      else if (!this.isRight(id, place))
        results.noteWrong(
          this.pool,
          this.asked[id * namesPerPacket + place],
          seen === Seen.Domain ? 'a domain' : seen === Seen.Invalid ? 'invalid' : 'available',
        );
      else if (seen === Seen.Domain) results.registered++;
      else results.available++;
    }
  }

  private isRight(id: number, place: number): boolean {
    const name = this.asked[id * this.namesPerPacket + place];
    const seen: Seen = this.scanner.seen[place];
    if (name < 0 || (this.pool.isUnchecked && seen === Seen.NotFound)) return seen === Seen.NotFound;
    return seen === Seen.Domain && this.scanner.names(place, this.pool, name);
  }

  private writePlain(id: number, at: number): number {
    const { bytes, parts, namesPerPacket } = this;
    for (let place = 0; place < namesPerPacket; place++) {
      const before = parts[place === 0 ? 0 : 1];
      const name = this.draw.next();
      this.asked[id * namesPerPacket + place] = name;
      bytes.set(before, at);
      at = this.pool.write(name, bytes, at + before.length);
    }
    bytes.set(parts[2], at);
    return at + parts[2].length;
  }

  private writePrepared(id: number, at: number): number {
    const { packet, names } = this.prepared[this.nextPrepared];
    this.nextPrepared = (this.nextPrepared + 1) % this.prepared.length;
    this.asked.set(names, id * this.namesPerPacket);
    this.bytes.set(packet, at);
    return at + packet.length;
  }

  private prepare(descriptorLength: number): void {
    const { bytes, namesPerPacket } = this;
    while (
      this.prepared.length * namesPerPacket <
      (this.pool.sequence?.length ?? Math.min(PREPARED_NAMES, 4 * this.pool.count))
    ) {
      const payload = bytes.subarray(descriptorLength, this.writePlain(0, 0));
      bytes[0] |= this.draft ? DraftHeader.Deflated : Header.Deflated;
      const packet = Buffer.concat([
        bytes.subarray(0, descriptorLength),
        deflateRawSync(payload, { chunkSize: 512, memLevel: 5 }),
      ]);
      this.prepared.push({ packet, names: this.asked.slice(0, namesPerPacket) });
    }
  }
}
