import { isFailure, type Verdict } from '../core/verdict.js';
import { verdictOfError } from './answers.js';
import type { Candidate } from './candidates.js';
import { CheckRequest } from './check-request.js';
import type { Errand } from './failover.js';
import { TooLarge } from './lwz-transport.js';
import { Pacer } from './pacer.js';
import type { Route } from './route.js';
import { readVerdicts } from './verdicts.js';

/** One `check`: its canonical names, and what is known of them so far. */
interface Call {
  names: readonly string[];
  verdicts: Verdict[];
  deadline: number;
  /** How many names were put into packets, and how many are answered. */
  taken: number;
  answered: number;
  over: boolean;
  batches: Set<Batch>;
  resolve(verdicts: Verdict[]): void;
}

interface Place {
  call: Call;
  position: number;
}

interface Batch {
  places: Place[];
  controller: AbortController;
}

/** What the names of a request may add to its reply, so that this fits 1500 octets deflated even if all are taken. */
const REPLY_ROOM = 1000;
/** What a taken name takes in a deflated reply, beside its label. */
const RESULT_OCTETS = 11;

function replyOctets(name: string): number {
  const dot = name.indexOf('.');
  // The reply spells an internationalized name both ways.
  return RESULT_OCTETS + (dot < 0 ? name.length : dot) * (name.startsWith('xn--') ? 3 : 1);
}

/** Whether another server may know what this one did not. A rate limit is waited out instead. */
function isWorthAnother(verdict: Verdict): boolean {
  return isFailure(verdict) && verdict.code !== 'unconfirmed' && verdict.code !== 'rate-limit';
}

/** The name's verdict is final. */
function finish({ call }: Place): void {
  if (call.over || ++call.answered < call.names.length) return;
  call.over = true;
  call.resolve(call.verdicts);
}

/** Packs the names of all waiting calls into shared requests. */
export class Batcher {
  private waiting: Call[] = [];
  /** Controllers that were never aborted are used again, since making one is slow. */
  private readonly spareControllers: AbortController[] = [];
  private readonly pacer = new Pacer();
  private running = 0;
  private scheduled = false;

  constructor(
    private readonly route: Route,
    private readonly isEstimate: boolean,
  ) {}

  /** When `signal` fires, the names that are still open become failures with its reason. */
  check(names: readonly string[], { signal, deadline }: Omit<Errand, 'heard'>): Promise<Verdict[]> {
    if (names.length === 0) return Promise.resolve([]);
    return new Promise((resolve) => {
      const call: Call = {
        names,
        verdicts: [],
        deadline,
        taken: 0,
        answered: 0,
        over: false,
        batches: new Set(),
        resolve,
      };
      signal.addEventListener('abort', () => this.giveUp(call, signal.reason), { once: true });
      this.waiting.push(call);
      if (this.scheduled) return;
      this.scheduled = true;
      // Calls made in the same turn of the event loop share packets.
      setImmediate(() => {
        this.scheduled = false;
        this.launch();
      });
    });
  }

  private launch(): void {
    while (this.running < this.route.concurrency && this.waiting.length > 0) {
      const batch = this.fill();
      if (batch.places.length === 0) return;
      this.running++;
      void this.send(batch.places, batch.controller.signal).then(() => {
        for (const { call } of batch.places) call.batches.delete(batch);
        if (!batch.controller.signal.aborted) this.spareControllers.push(batch.controller);
        this.running--;
        this.launch();
      });
    }
  }

  /** A call with more names than fit goes to the back, so that a long list does not hold up a short one. */
  private fill(): Batch {
    const batch: Batch = { places: [], controller: this.spareControllers.pop() ?? new AbortController() };
    let room = REPLY_ROOM;
    while (room > 0) {
      const call = this.waiting.shift();
      if (!call) break;
      if (call.over) continue;
      call.batches.add(batch);
      while (call.taken < call.names.length && room > 0) {
        room -= replyOctets(call.names[call.taken]);
        batch.places.push({ call, position: call.taken++ });
      }
      if (call.taken < call.names.length) this.waiting.push(call);
    }
    return batch;
  }

  /** The servers in `earlier` answered `unknown` for these names. The first one's reason is kept, unless another server has a verdict. */
  private async send(
    places: Place[],
    signal: AbortSignal,
    earlier: readonly Candidate[] = [],
  ): Promise<void> {
    const names = places.map(({ call, position }) => call.names[position]);
    const deadline = Math.min(...places.map(({ call }) => (call.over ? Infinity : call.deadline)));
    const splittable = names.length > 1;
    const isFirst = earlier.length === 0;
    let heard = [...earlier];
    let verdicts: Verdict[];
    try {
      const turn = this.pacer.turnFor(names.length, signal);
      if (turn) await turn;
      signal.throwIfAborted();
      verdicts = await this.route.request(
        new CheckRequest(names, this.isEstimate),
        (xml) => readVerdicts(xml, names),
        { signal, deadline, heard },
        splittable,
      );
    } catch (error) {
      if (error instanceof TooLarge && splittable) {
        await this.send(places.slice(0, places.length >> 1), signal, earlier);
        return this.send(places.slice(places.length >> 1), signal, earlier);
      }
      // Failover has been to every server.
      verdicts = Array<Verdict>(names.length).fill(verdictOfError(error));
      heard = [];
    }
    const refused: Place[] = [];
    const open: Place[] = [];
    places.forEach((place, index) => {
      const { call, position } = place;
      const verdict = verdicts[index];
      if (call.over) return;
      if (isFirst || verdict.availability !== 'unknown') call.verdicts[position] = verdict;
      if (isFirst && verdict.code === 'rate-limit') refused.push(place);
      else if (heard.length > 0 && isWorthAnother(verdict)) open.push(place);
      else finish(place);
    });
    if (open.length > 0) await this.send(open, signal, heard);
    if (refused.length === 0) return;
    this.pacer.onRefusal();
    return this.send(refused, signal);
  }

  private giveUp(call: Call, reason: unknown): void {
    if (call.over) return;
    call.over = true;
    call.resolve(call.names.map((_, position) => call.verdicts[position] ?? verdictOfError(reason)));
    for (const { places, controller } of call.batches) {
      if (places.every((place) => place.call.over)) controller.abort(reason);
    }
  }
}
