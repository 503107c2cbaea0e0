import { writeResultSet } from '../iris/response.js';
import { COUNTER } from '../metrics/counters.js';
import { isReserved, type Status } from '../status/status.js';
import type { Dataset } from './dataset.js';
import { renderTaken } from './render.js';
import { FINDINGS } from './verdict.js';

/** Octets of a reply, with the counter to raise when they are sent. */
export interface Fragment {
  bytes: Uint8Array;
  counter: number;
}

const encoder = new TextEncoder();
const HOLE = '@';

/** The general renderer's output for a placeholder name, cut at the name's two places. */
function cut(zone: string, statuses: Status[], draft: boolean, updatedAt: number): string[] {
  const taken = { availability: 'registered', ascii: HOLE, zone, statuses } as const;
  return writeResultSet(renderTaken(taken, draft, updatedAt)).split(/@(?:<\/domainName>)?/);
}

/** The result set for each verdict that is not a status code, by its negative. */
export const UNTAKEN: Fragment[] = [];
for (const [verdict, { availability, resultSet }] of FINDINGS) {
  UNTAKEN[0 - verdict] = {
    bytes: encoder.encode(writeResultSet(resultSet)),
    counter: COUNTER.lookups[availability],
  };
}

export const NAME_END = encoder.encode('</domainName>');

/** The constant parts of a taken name's result set: head, name, middle, name, NAME_END, IDN, tail. */
export class TakenFragments {
  readonly middle: Uint8Array;
  /** By zone. */
  readonly heads: Uint8Array[];
  private tails: (Fragment | undefined)[] = [];

  constructor(
    private readonly dataset: Dataset,
    private readonly draft: boolean,
  ) {
    this.middle = encoder.encode(cut('', [], draft, 0)[1]);
    this.heads = dataset.zones.map(({ name }) => encoder.encode(cut(name, [], draft, 0)[0]));
  }

  /** Undefined for a status code that this thread has not heard of yet. */
  tail(code: number): Fragment | undefined {
    return this.tails[code] ?? this.makeTail(code);
  }

  /** Tails hold the time of the data. */
  forgetTails(): void {
    this.tails = [];
  }

  private makeTail(code: number): Fragment | undefined {
    const statuses = this.dataset.codes.statusesOf(code);
    if (!statuses) return undefined;
    const bytes = encoder.encode(cut('', statuses, this.draft, this.dataset.updatedAt)[2]);
    const counter = isReserved(statuses) ? COUNTER.lookups.reserved : COUNTER.lookups.registered;
    return (this.tails[code] = { bytes, counter });
  }
}
