import { LwzWorkload, type LwzLoad } from '#dchkd/loadgen/lwz-workload.js';
import { Draw, type NamePool } from '#dchkd/loadgen/names.js';
import type { Port } from '#dchkd/loadgen/port.js';
import { IDS, type Results, type Workload } from '#dchkd/loadgen/workload.js';

export type MakeWorkload = (port: Port) => Workload;

const USUAL: LwzLoad = {
  hitRatio: 0.5,
  distribution: 'uniform',
  seed: 1,
  namesPerPacket: 1,
  deflate: false,
  dialect: 'rfc4993',
};

export function lwz(pool: NamePool, load: Partial<LwzLoad> = {}): MakeWorkload {
  return (port) => new LwzWorkload(port, pool, { ...USUAL, ...load });
}

/** Requests that end in a comment, which only the parser reads. */
export function unusual(pool: NamePool): MakeWorkload {
  const comment = Buffer.from('<!---->');
  return (port) => {
    const requests = lwz(pool)(port);
    return {
      namesPerPacket: 1,
      write(id, at) {
        const end = requests.write(id, at);
        return end + comment.copy(port.memory, end);
      },
      open: (start, end) => requests.open(start, end),
      judge: (id, results) => requests.judge(id, results),
    };
  };
}

/** The same requests, for a server that sends them back. */
export function echo(pool: NamePool): MakeWorkload {
  return (port) => {
    const requests = lwz(pool)(port);
    return {
      namesPerPacket: 1,
      write: (id, at) => requests.write(id, at),
      roomFor: (length) => requests.roomFor?.(length) ?? length,
      open: (start) => port.memory.readUint16BE(start + 1),
      judge: (_, results) => void results.available++,
    };
  };
}

const DNS_HEADER = Buffer.from([0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
/** The root label, the type NS and the class IN. */
const QUESTION_END = Buffer.from([0, 0, 2, 0, 1]);
const NXDOMAIN = 3;

/** NS queries for the same names. A taken name gets a referral, and a free one NXDOMAIN. */
class DnsWorkload implements Workload {
  readonly namesPerPacket = 1;
  private readonly draw: Draw;
  private readonly taken = new Uint8Array(IDS);
  private rcode = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly pool: NamePool,
  ) {
    this.draw = new Draw(pool.count, USUAL);
  }

  write(id: number, at: number): number {
    const { bytes } = this;
    const name = this.draw.next();
    this.taken[id] = Number(name >= 0);
    bytes.set(DNS_HEADER, at);
    bytes.writeUint16BE(id, at);
    let label = at + DNS_HEADER.length;
    const end = this.pool.write(name, bytes, label + 1);
    for (let next = label + 1; next <= end; next++) {
      if (next < end && bytes[next] !== 0x2e) continue;
      bytes[label] = next - label - 1;
      label = next;
    }
    bytes.set(QUESTION_END, end);
    return end + QUESTION_END.length;
  }

  open(start: number): number {
    this.rcode = this.bytes[start + 3] & 0x0f;
    return this.bytes.readUint16BE(start);
  }

  judge(id: number, results: Results): void {
    if (this.rcode !== 0 && this.rcode !== NXDOMAIN) results.error++;
    else if ((this.rcode === 0) !== (this.taken[id] === 1)) results.wrong++;
    else if (this.rcode === 0) results.registered++;
    else results.available++;
  }
}

export function dns(pool: NamePool): MakeWorkload {
  return (port) => new DnsWorkload(port.memory, pool);
}
