// RFC 5936.

import type { NameStatus } from '../../core/status/name-status.js';
import type { SnapshotImage } from '../../core/snapshots/snapshot.js';
import { Snapshots } from '../../core/snapshots/snapshots.js';
import { ProtocolError } from '../../core/errors.js';
import { runSteps } from '../../core/steps.js';
import { Type, type Soa } from '../../protocol/dns/message.js';
import { exchange, isApex, type OnRecord, type Origin } from './exchange.js';
import { addTo, Holders, type Holding } from './holdings.js';
import { statusFor, Ledger, type LedgerImage } from './ledger.js';

export interface AxfrTask extends Origin {
  zones: string[];
}

export interface WholeZone {
  soa: Soa;
  snapshots: SnapshotImage[];
  ledger: LedgerImage;
}

/** Adds up the records of one name while they come in a row. */
class HolderCount {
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
  const counter = new HolderCount(Ledger.create(task.zone, task.zones));
  const holders = new Holders(task.zone, task.zones);
  const onHolder = counter.add.bind(counter);
  let soa: Soa | undefined;
  const onRecord: OnRecord = (record, message) => {
    if (!isApex(record, task.zone)) {
      if (!soa) throw new ProtocolError('the transfer does not begin with the SOA');
      holders.visit(record, message, onHolder);
      return false;
    }
    const first = soa;
    soa = message.soaOf(record);
    const { serial } = soa;
    if (first && first.serial !== serial) throw new ProtocolError('the zone changed during the transfer');
    return first !== undefined;
  };
  await exchange(task, { type: Type.AXFR }, onRecord);
  counter.flush();

  const { table } = counter.ledger;
  await runSteps(table.seal());
  const snapshots = new Snapshots(new Set(task.zones));
  const walk = table.walk((key, held) =>
    snapshots.add(`${key.toString()}.${task.zone}`, statusFor(held) as NameStatus),
  );
  await runSteps(walk);
  await runSteps(snapshots.seal());
  return { soa: soa as Soa, snapshots: snapshots.images, ledger: counter.ledger.image };
}
