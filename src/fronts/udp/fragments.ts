import { COUNTER } from '../../core/counters.js';
import type { Dataset } from '../../core/dataset.js';
import type { Status } from '../../core/status/status.js';
import { UNTAKEN } from '../../core/verdict.js';
import { renderTaken, renderUntaken } from '../../protocol/dchk/render.js';
import { writeResultSet } from '../../protocol/iris/response.js';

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

/** The result set for each verdict that is not a claim code, by its negative. */
export const UNTAKEN_FRAGMENTS: Fragment[] = [];
for (const [id, verdict] of UNTAKEN) {
  UNTAKEN_FRAGMENTS[0 - id] = {
    bytes: encoder.encode(writeResultSet(renderUntaken(verdict))),
    counter: COUNTER.lookups[verdict.availability],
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
    this.heads = dataset.zones.names.map((name) => encoder.encode(cut(name, [], draft, 0)[0]));
  }

  /** Undefined for a claim code that this thread has not heard of yet. */
  tail(code: number, zone: number): Fragment | undefined {
    const place = 2 * code + (this.dataset.zones.list[zone].delegations ? 1 : 0);
    return (this.tails[place] ??= this.makeTail(code, zone));
  }

  /** Tails hold the time of the data. */
  forgetTails(): void {
    this.tails = [];
  }

  private makeTail(code: number, zone: number): Fragment | undefined {
    const state = this.dataset.stateOf(code, zone);
    if (!state) return undefined;
    const bytes = encoder.encode(cut('', state.statuses, this.draft, this.dataset.updatedAt)[2]);
    return { bytes, counter: COUNTER.lookups[state.availability] };
  }
}
