// RFC 1995.

import { ProtocolError } from '../../core/errors.js';
import { Type, type Soa } from '../../protocol/dns/message.js';
import { exchange, isApex, type OnRecord, type Origin } from './exchange.js';
import { addTo, Holders, type Holding } from './holdings.js';

export interface Difference {
  soa: Soa;
  /** What all of its steps come to, for each name that they touch. */
  changes: Map<string, Holding>;
}

/** More changes than this are left to a whole transfer, which has a thread of its own. */
const MAX_NAMES = 100_000;

/** What has changed since `serial`. It rejects whatever else the primary answers, also the whole zone. */
export async function transferChanges(
  origin: Origin,
  zones: readonly string[],
  serial: number,
  signal?: AbortSignal,
): Promise<Difference> {
  const holders = new Holders(origin.zone, zones);
  const changes = new Map<string, Holding>();
  let soa: Soa | undefined;
  let reached = serial;
  /** Each step is an SOA with deletions, and then an SOA with additions. */
  let sign = 0;
  const onHolder = (name: string, holding: Holding): void => {
    changes.set(name, addTo(changes.get(name) ?? [0, 0, 0], holding, sign));
    if (changes.size > MAX_NAMES) throw new ProtocolError('too much has changed');
  };
  const onRecord: OnRecord = (record, message) => {
    if (!isApex(record, origin.zone)) {
      if (sign === 0) throw new ProtocolError('it sends the whole zone');
      holders.visit(record, message, onHolder);
      return false;
    }
    const found = message.soaOf(record);
    if (!soa) {
      soa = found;
      if (((found.serial - serial) | 0) <= 0) throw new ProtocolError('it has nothing newer');
      return false;
    }
    if (sign < 0) reached = found.serial;
    else if (found.serial !== reached)
      throw new ProtocolError(`a step does not begin at the serial ${reached}`);
    else if (reached === soa.serial) return true;
    sign = sign < 0 ? 1 : -1;
    return false;
  };
  await exchange(origin, { type: Type.IXFR, serial }, onRecord, signal);
  return { soa: soa as Soa, changes };
}
