// Zone files as ICANN's CZDS gives them: signed with NSEC3, sorted, in lower case, with tabs and absolute names.

import { randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { domainToASCII } from 'node:url';
import { Random, SeededNames, spell } from '#dchkd/loadgen/names.js';
import { scratch, writeScratch } from './lab.js';
import { HOSTERS, VARIED, zoneNames } from './zone.js';

export const SIGNED_ZONES = 900;
/** The sizes fall from this to a few names, and add up to about 3,000,000. */
const LARGEST = 30_000;
const SIZE_STEP = 0.99;
const SIGNED_SHARE = 0.06;
const IDN_SHARE = 0.02;

function* lines(zone: string, count: number, random: Random): Generator<string> {
  const record = (owner: string, type: string, data: string): string =>
    `${owner}\t3600\tin\t${type}\t${data}\n`;
  const signed = (owner: string, type: string, data: string): string =>
    record(owner, type, data) +
    record(
      owner,
      'rrsig',
      `${type.toUpperCase()} 8 2 3600 20300122000000 20300101000000 46803 ${zone}. ${randomBytes(128).toString('base64')}`,
    );
  const hash = (): string => randomBytes(16).toString('hex');
  const pool = new SeededNames(count, count, zone, VARIED);
  const owners = Array.from({ length: count }, (_, number) => {
    const name = spell(pool, number);
    return `${random.next() < IDN_SHARE ? domainToASCII(`ü${name}`) : name}.`;
  });
  yield signed(
    `${zone}.`,
    'soa',
    'ns.registry.example. hostmaster.registry.example. 1 7200 900 1209600 3600',
  );
  yield record(`${zone}.`, 'ns', 'ns.registry.example.');
  let chunk = '';
  for (const owner of owners.sort()) {
    const hoster = Math.floor(random.next() * HOSTERS);
    const isSigned = random.next() < SIGNED_SHARE;
    for (let server = random.next() < 0.25 ? 4 : 2; server > 0; server--)
      chunk += record(owner, 'ns', `ns${server}.hoster${hoster}.example.`);
    if (isSigned) chunk += signed(owner, 'ds', `26411 8 2 ${hash()}${hash()}`);
    if (isSigned) chunk += signed(`${hash()}.${zone}.`, 'nsec3', `1 1 0 73 ${hash()} NS DS RRSIG`);
  }
  yield chunk;
}

export async function writeSignedZones(): Promise<string> {
  const random = new Random(1);
  mkdirSync(scratch('signed'));
  for (const [rank, zone] of zoneNames(SIGNED_ZONES).entries())
    await writeScratch(`signed/${zone}.txt`, lines(zone, Math.ceil(LARGEST * SIZE_STEP ** rank), random));
  return scratch('signed');
}
