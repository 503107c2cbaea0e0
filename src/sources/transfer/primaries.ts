import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigError, ConnectionError, DataError, messageOf } from '../../core/errors.js';
import { parseAddress } from '../../core/net/address.js';
import type { TsigAlgorithm } from '../../protocol/dns/algorithms.js';
import type { Soa } from '../../protocol/dns/message.js';
import type { TsigKey } from '../../protocol/dns/tsig.js';
import { isLowerSerial } from '../../zones/review.js';
import { readSecret, type Secret } from '../../core/secret.js';
import { askSoa, type Origin, type Primary } from './exchange.js';

export interface PrimariesOptions {
  primaries: Primary[];
  zone: string;
  tsig?: { name: string; algorithm: TsigAlgorithm; secret: Secret };
}

export interface Offer extends Origin {
  soa: Soa;
}

/** Once one primary has answered, the others have this long. */
const PATIENCE_MS = 250;

/** One error for the failures of several primaries. It is one that may pass if any of them is. */
export function joinFailures(errors: readonly unknown[]): Error {
  const Kind = errors.some((error) => error instanceof ConnectionError) ? ConnectionError : DataError;
  return new Kind(errors.map(messageOf).join('; '));
}

/** The servers that a zone comes from. */
export class Primaries {
  /** By address, as `parseAddress` gives it. Several primaries may share one. */
  private addresses = new Map<string, Primary[]>();

  constructor(private readonly options: PrimariesOptions) {}

  get key(): TsigKey | undefined {
    const { tsig } = this.options;
    if (!tsig) return undefined;
    const text = readSecret(tsig.secret)?.replace(/\s/g, '') ?? '';
    if (!/^[A-Za-z\d+/]{2,}={0,2}$/.test(text)) throw new ConfigError('the TSIG secret is not in base64');
    return {
      name: tsig.name,
      algorithm: tsig.algorithm,
      secret: Uint8Array.from(Buffer.from(text, 'base64')),
    };
  }

  at(address: string): Primary[] {
    return this.addresses.get(parseAddress(address).join()) ?? [];
  }

  /** The primaries that answer, the newest first. It waits for those in `awaited` as long as they take. `serial` is the one that we have. */
  async survey(signal: AbortSignal, awaited: readonly Primary[] = [], serial?: number): Promise<Offer[]> {
    const { primaries, zone } = this.options;
    const { key } = this;
    await this.resolve();
    const offers = new Map<Primary, Offer>();
    const asked = primaries.map(async (primary) => {
      offers.set(primary, { primary, zone, key, soa: await askSoa({ primary, zone, key }, serial, signal) });
    });
    await Promise.any(asked).catch((error: AggregateError) => Promise.reject(joinFailures(error.errors)));
    const wanted = awaited.map((primary) => asked[primaries.indexOf(primary)]);
    await Promise.race([
      Promise.allSettled(asked),
      wanted.length > 0
        ? Promise.any(wanted).catch(() => undefined)
        : sleep(PATIENCE_MS, undefined, { ref: false }),
    ]);
    return primaries
      .flatMap((primary) => offers.get(primary) ?? [])
      .sort(
        (a, b) =>
          Number(isLowerSerial(a.soa.serial, b.soa.serial)) -
          Number(isLowerSerial(b.soa.serial, a.soa.serial)),
      );
  }

  /** A host that does not resolve fails when it is asked. */
  private async resolve(): Promise<void> {
    const addresses = new Map<string, Primary[]>();
    for (const primary of this.options.primaries) {
      const found = isIP(primary.host)
        ? [{ address: primary.host }]
        : await lookup(primary.host, { all: true }).catch(() => []);
      for (const id of found.map(({ address }) => parseAddress(address).join()))
        addresses.set(id, [...(addresses.get(id) ?? []), primary]);
    }
    this.addresses = addresses;
  }
}
