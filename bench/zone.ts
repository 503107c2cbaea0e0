import { listNames, Random, SeededNames, type Lengths, type NamePool } from '#dchkd/loadgen/names.js';
import { writeScratch } from './lab.js';

export const ZONE = 'test';
/** How many hosting companies the domains are spread over. */
export const HOSTERS = 20_000;

/** Real labels differ in length, and so do the packets that ask for them. */
export const VARIED: Lengths = [5, 18];

export function namesOf(count: number, lengths?: Lengths): NamePool {
  return new SeededNames(count, 1, ZONE, lengths);
}

/** Made-up zones of 3 to 9 letters. */
export function zoneNames(count: number): string[] {
  const random = new Random(1);
  const zones = new Set<string>();
  const letter = (): string => String.fromCharCode(0x61 + 26 * random.next());
  while (zones.size < count) zones.add(Array.from({ length: 3 + 7 * random.next() }, letter).join(''));
  return [...zones];
}

/** A zone file in which each name is delegated to two servers. */
export function writeZone(pool: NamePool, file = `${pool.zone}-${pool.count}.zone`): Promise<string> {
  let next = 0;
  function* chunks(): Generator<string> {
    yield `$TTL 3600\n${pool.zone}. SOA ns.registry.example. hostmaster.registry.example. 1 3600 900 604800 300\n`;
    yield `${pool.zone}. NS ns.registry.example.\n`;
    yield* listNames(pool, (name) => {
      const hoster = `hoster${next++ % HOSTERS}.example.`;
      return `${name}. NS ns1.${hoster}\n${name}. NS ns2.${hoster}\n`;
    });
  }
  return writeScratch(file, chunks());
}
