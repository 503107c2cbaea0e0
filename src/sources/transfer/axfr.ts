// RFC 5936.

import type { Claim } from '../../core/status/name-status.js';
import type { ReadingImage } from '../../core/snapshots/snapshot.js';
import { Readings } from '../../core/snapshots/snapshots.js';
import { ProtocolError } from '../../core/errors.js';
import { runSteps } from '../../core/steps.js';
import { Type, type Soa } from '../../protocol/dns/message.js';
import { exchange, isApex, type OnRecord, type Origin } from './exchange.js';
import { addTo, Holders, type Holding } from './holdings.js';
import { claimFor, Ledger, type LedgerImage } from './ledger.js';

export interface AxfrTask extends Origin {
  zones: string[];
}

export interface WholeZone {
  soa: Soa;
  readings: ReadingImage[];
  ledger: LedgerImage;
}

/** Adds up the records of one name while they come in a row. */
class Tally {
  private name = '';
  private holding: Holding = [0, 0, 0];
  private readonly hashes: number[] = [];

  constructor(readonly ledger: Ledger) {}

  add(name: string, holding: Holding): void {
    if (name !== this.name) this.flush(name);
    // Section 2.2: a record that comes again is ignored. Far from the first, it keeps its name taken until the next AXFR.
    if (this.hashes.includes(holding[2])) return;
    if (this.hashes.length < 32) this.hashes.push(holding[2]);
    addTo(this.holding, holding);
  }

  flush(next = ''): void {
    if (this.name) this.ledger.add(this.name, this.holding);
    this.name = next;
    this.holding = [0, 0, 0];
    this.hashes.length = 0;
  }
}

export async function transferWhole(task: AxfrTask): Promise<WholeZone> {
  const tally = new Tally(Ledger.create(task.zone, task.zones));
  const holders = new Holders(task.zone, task.zones);
  const onHolder = tally.add.bind(tally);
  let soa: Soa | undefined;
  const onRecord: OnRecord = (record, message) => {
    if (!isApex(record, task.zone)) {
      if (!soa) throw new ProtocolError('the transfer does not begin with the SOA');
      holders.visit(record, message, onHolder);
      return false;
    }
    const [first, { serial }] = [soa, (soa = message.soaOf(record))];
    if (first && first.serial !== serial) throw new ProtocolError('the zone changed during the transfer');
    return first !== undefined;
  };
  await exchange(task, { type: Type.AXFR }, onRecord);
  tally.flush();

  const { table } = tally.ledger;
  await runSteps(table.seal());
  const readings = new Readings(new Set(task.zones));
  const walk = table.walk((key, held) =>
    readings.add(`${key.toString()}.${task.zone}`, claimFor(held) as Claim),
  );
  readings.batch(() => Array.from(walk));
  await runSteps(readings.seal());
  return { soa: soa as Soa, readings: readings.images, ledger: tally.ledger.image };
}
