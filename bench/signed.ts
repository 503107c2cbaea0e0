// Zone files as ICANN's CZDS gives them: signed with NSEC3, sorted, in lower case, with tabs and absolute names.

import { randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { domainToASCII } from 'node:url';
import { Random, SeededNames, spell, type NamePool } from '#dchkd/loadgen/names.js';
import { scratch, writeScratch } from './lab.js';
import { HOSTERS, VARIED, zoneNames } from './zone.js';

export const SIGNED_ZONES = 900;
/** The sizes fall from this to a few names, and add up to about 3,000,000. */
const LARGEST = 30_000;
const SIZE_STEP = 0.99;
const SIGNED_SHARE = 0.06;
const IDN_EVERY = 50;
const CHUNK_CHARACTERS = 65_536;

/** Digests and signatures are cut from this. It is far longer than gzip looks back. */
const NOISE = randomBytes(1 << 20);

function* lines(zone: string, names: Iterable<string>, random: Random): Generator<string> {
  const noise = (octets: number, encoding: BufferEncoding): string => {
    const start = Math.floor(random.next() * (NOISE.length - octets));
    return NOISE.toString(encoding, start, start + octets);
  };
  const record = (owner: string, type: string, data: string): string =>
    `${owner}.\t3600\tin\t${type}\t${data}\n`;
  const signed = (owner: string, type: string, data: string): string =>
    record(owner, type, data) +
    record(
      owner,
      'rrsig',
      `${type.toUpperCase()} 8 2 3600 20300122000000 20300101000000 46803 ${zone}. ${noise(128, 'base64')}`,
    );
  yield signed(zone, 'soa', 'ns.registry.example. hostmaster.registry.example. 1 7200 900 1209600 3600');
  yield record(zone, 'ns', 'ns.registry.example.');
  let chunk = '';
  for (const name of names) {
    const hoster = Math.floor(random.next() * HOSTERS);
    const isSigned = random.next() < SIGNED_SHARE;
    for (let server = random.next() < 0.25 ? 4 : 2; server > 0; server--)
      chunk += record(name, 'ns', `ns${server}.hoster${hoster}.example.`);
    if (isSigned) {
      chunk += signed(name, 'ds', `26411 8 2 ${noise(32, 'hex')}`);
      chunk += signed(`${noise(16, 'hex')}.${zone}`, 'nsec3', `1 1 0 73 ${noise(16, 'hex')} NS DS RRSIG`);
    }
    if (chunk.length < CHUNK_CHARACTERS) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

function* namesIn(pool: NamePool): Generator<string> {
  for (let number = 0; number < pool.count; number++) {
    const name = spell(pool, number);
    yield number % IDN_EVERY === IDN_EVERY - 1 ? domainToASCII(`ü${name}`) : name;
  }
}

/** Too large to sort in memory, so its names are in no order. */
export function writeLargeZone(pool: NamePool): Promise<string> {
  return writeScratch(`large-${pool.count}.zone`, lines(pool.zone, namesIn(pool), new Random(1)));
}

/** The names of a pool that its zone file has as they are. */
export function asciiNamesOf(pool: NamePool): NamePool {
  const write: NamePool['write'] = (name, bytes, at) =>
    pool.write(name % IDN_EVERY === IDN_EVERY - 1 ? name - 1 : name, bytes, at);
  return { count: pool.count, zone: pool.zone, write };
}

export async function writeSignedZones(): Promise<string> {
  const random = new Random(1);
  mkdirSync(scratch('signed'));
  for (const [rank, zone] of zoneNames(SIGNED_ZONES).entries()) {
    const count = Math.ceil(LARGEST * SIZE_STEP ** rank);
    const names = [...namesIn(new SeededNames(count, count, zone, VARIED))];
    await writeScratch(`signed/${zone}.txt`, lines(zone, names.sort(), random));
  }
  return scratch('signed');
}
