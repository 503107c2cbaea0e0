// Asking one server after another, for both transports.

import { RefusedError } from '../core/errors.js';
import { TIMES } from '../core/times.js';
import { Fault, type Candidate, type Candidates } from './candidates.js';
import type { Endpoint } from './resolver.js';
import { abortable, isTimeout } from './waiting.js';

/** One question on its way through the servers. */
export interface Errand {
  signal: AbortSignal;
  /** When the first of its callers gives up, by `performance.now`. */
  deadline: number;
  /** The servers that have replied, if only to refuse. Failover passes over them, and adds to them. */
  heard: Candidate[];
}

/** The question at one server. */
export interface Attempt<T> {
  outcome: Promise<T>;
  resend?(): void;
  close?(): void;
}

/** How a transport asks. */
export interface Way<T> {
  name: string;
  /** How long a server may be silent before the next is asked too, if the deadline leaves that much. */
  patienceMs: number;
  /** A promise if the question has to wait before it goes to this server. That wait is not the server's silence. */
  turnAt?(candidate: Candidate): Promise<void> | undefined;
  open(endpoint: Endpoint, signal: AbortSignal): Attempt<T>;
  /** Another way to the result, which is tried as well once every server has been silent. */
  detour?: () => Promise<T>;
}

/** RFC 4993 4: nothing is sent again once the wait is this long. */
const MAX_WAIT_MS = 60_000;
/** The shortest wait, however near the deadline is. Under overload it is always near, and asking all servers would add to the load. */
const MIN_WAIT_MS = 20;

/**
 * An error or a silence brings in the next server, and sends this one to the back. Once there is none, all are asked
 * again and the wait doubles. Those at the back are probed with a copy of the question, which no caller waits for.
 */
export async function askInTurn<T>(candidates: Candidates, errand: Errand, way: Way<T>): Promise<T> {
  const probeMs = patienceOf(errand, way);
  try {
    return await new Round(candidates, errand, way).run();
  } finally {
    if (!errand.signal.aborted)
      for (const candidate of candidates.dueForProbe()) void probe(candidate, way, probeMs);
  }
}

/** How long to wait for one server. Half of the time that is left is kept for the next. */
function patienceOf<T>({ deadline }: Errand, { patienceMs }: Way<T>): number {
  return Math.min(patienceMs, Math.max(MIN_WAIT_MS, Math.floor((deadline - performance.now()) / 2)));
}

function blame(candidate: Candidate, fault: Fault): void {
  candidate.failure = { fault, at: performance.now() };
}

/** A server gets its place back only if it answers as soon as a caller needs it to. */
async function probe<T>(candidate: Candidate, way: Way<T>, patienceMs: number): Promise<void> {
  const signal = AbortSignal.timeout(patienceMs);
  let attempt: Attempt<T> | undefined;
  candidate.isProbed = true;
  try {
    attempt = way.open(candidate.endpoint, signal);
    await abortable(attempt.outcome, signal);
    candidate.failure = undefined;
  } catch {
    if (attempt) blame(candidate, signal.aborted ? Fault.Silence : Fault.Error);
  } finally {
    attempt?.close?.();
    candidate.isProbed = false;
  }
}

/** `candidate` is absent if the value came from `detour`. */
type Outcome<T> = { candidate?: Candidate; value: T } | { candidate: Candidate; error: unknown };

class Round<T> {
  private readonly servers: AsyncGenerator<Candidate>;
  /** In the order in which they were asked. */
  private readonly open = new Map<Candidate, Attempt<T>>();
  private readonly outcomes: Outcome<T>[] = [];
  private wake: (() => void) | undefined;
  private failure: unknown;
  private detour: Promise<void> | undefined;

  constructor(
    private readonly candidates: Candidates,
    private readonly errand: Errand,
    private readonly way: Way<T>,
  ) {
    this.servers = candidates[Symbol.asyncIterator]();
  }

  async run(): Promise<T> {
    const { open, errand } = this;
    try {
      await this.askNext();
      while (open.size > 0) {
        const outcome = await this.nextOutcome();
        if (!outcome) break;
        if ('value' in outcome) return this.accept(outcome);
        this.reject(outcome);
        await this.askNext();
      }
      this.blameSilent();
      if (this.failure || errand.heard.length === 0) this.candidates.forget();
      throw (this.failure as Error | undefined) ?? this.candidates.noServer(this.way.name);
    } catch (error) {
      if (isTimeout(errand.signal.reason)) this.blameSilent();
      throw error;
    } finally {
      for (const attempt of open.values()) attempt.close?.();
    }
  }

  /** False if none is left. Once a server has replied, its word is better than a wait for one that is known to be silent. */
  private async askNext(): Promise<boolean> {
    const { heard, signal } = this.errand;
    for (;;) {
      const next = await abortable(this.servers.next(), signal);
      if (next.done) return false;
      const candidate = next.value;
      if (heard.includes(candidate)) continue;
      if (heard.length > 0 && candidate.failure?.fault === Fault.Silence) {
        candidate.failure.isMissed = true;
        continue;
      }
      const turn = this.way.turnAt?.(candidate);
      if (turn) await abortable(turn, signal);
      const attempt = this.way.open(candidate.endpoint, signal);
      this.open.set(candidate, attempt);
      attempt.outcome.then(
        (value) => this.report({ candidate, value }),
        (error: unknown) => this.report({ candidate, error }),
      );
      return true;
    }
  }

  /** Undefined if a server has replied, and the others have had their time. */
  private async nextOutcome(): Promise<Outcome<T> | undefined> {
    const { errand, way } = this;
    let wait = way.patienceMs;
    let waited: number;
    do {
      waited = patienceOf(errand, way);
      if (await this.arrives(waited)) return this.outcomes.shift();
    } while (await this.askNext());
    const limit = errand.heard.length > 0 ? TIMES.secondOpinionMs : Infinity;
    if (limit === Infinity)
      this.detour ??= way.detour?.().then(
        (value) => this.report({ value }),
        () => undefined,
      );
    // Times count from when the last server was asked.
    for (let due = wait; ; due += wait) {
      const until = Math.min(limit, wait < MAX_WAIT_MS ? due : Infinity);
      if (await this.arrives(until - waited)) return this.outcomes.shift();
      if (until === limit) return undefined;
      wait = 2 * wait;
      waited = until;
      if (wait < MAX_WAIT_MS) for (const attempt of this.open.values()) attempt.resend?.();
    }
  }

  /** Whether there is an outcome within this time. */
  private async arrives(ms: number): Promise<boolean> {
    let timer: NodeJS.Timeout | undefined;
    const woken = new Promise<void>((resolve) => {
      this.wake = resolve;
      if (this.outcomes.length > 0 || ms <= 0) resolve();
      else if (ms < Infinity) timer = setTimeout(resolve, ms);
    });
    try {
      await abortable(woken, this.errand.signal);
      return this.outcomes.length > 0;
    } finally {
      clearTimeout(timer);
    }
  }

  private report(outcome: Outcome<T>): void {
    this.outcomes.push(outcome);
    this.wake?.();
  }

  private accept({ candidate, value }: { candidate?: Candidate; value: T }): T {
    this.blameSilent(candidate);
    if (candidate) {
      candidate.failure = undefined;
      this.errand.heard.push(candidate);
    }
    return value;
  }

  private reject({ candidate, error }: { candidate: Candidate; error: unknown }): void {
    this.open.get(candidate)?.close?.();
    this.open.delete(candidate);
    blame(candidate, isTimeout(error) ? Fault.Silence : Fault.Error);
    // A server's own reason says more than that another cannot be reached.
    if (error instanceof RefusedError || !(this.failure instanceof RefusedError)) this.failure = error;
    if (error instanceof RefusedError) this.errand.heard.push(candidate);
  }

  /** A server that was asked after the winner is not marked as silent, since it had less time. */
  private blameSilent(winner?: Candidate): void {
    for (const candidate of this.open.keys()) {
      if (candidate === winner) return;
      blame(candidate, Fault.Silence);
    }
    if (this.open.size > 0) this.candidates.forget();
  }
}
