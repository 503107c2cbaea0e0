import type { LRUCache } from 'lru-cache';
import type { Checked } from '../core/checker.js';
import { monotonicNow } from '../core/clock.js';
import { messageOf, TimeoutError } from '../core/errors.js';
import { LIMITS } from '../core/limits.js';
import { parentOf, type Name } from '../core/names/name.js';
import { REASONS } from '../core/reasons.js';
import { cannotTell, isFailure, isTaken } from '../core/verdict.js';
import type { Details } from '../protocol/dchk/render.js';
import { LOW_QUOTA, type Client, type Quota } from './quota.js';
import type { UpstreamStats } from './stats.js';
import type { Troubles } from './troubles.js';
import { failedUpstream, UpstreamError, type Failure, type Upstream } from './upstream.js';

export type Answer = Checked<Details>;

export interface UpstreamQueueOptions {
  quota: Quota;
  stats: UpstreamStats;
  troubles: Troubles;
  /** All queues share it, each with keys of its own. Each answer has an `until`. */
  cache: LRUCache<string, Answer>;
  timeoutMs: number;
  takenMs: number;
  availableMs: number;
  /** Hears when the upstream begins to fail, and with no problem, when it works again. */
  onProblem(problem: string | undefined): void;
}

interface Question {
  name: Name;
  client: Client;
  askedAt: number;
  /** Whether a checkout waits for it. */
  isFresh: boolean;
  isSent?: boolean;
  isRepeat?: boolean;
  answer: Promise<Answer>;
  resolve: (answer: Answer) => void;
}

/** Its questions are all fresh, or none is. So a name that is only browsed cannot fail a sale's check, or spend the reserve. */
interface Batch {
  questions: Question[];
  isClosed?: boolean;
  omitsFees?: boolean;
}

/** A name waits for its turn for at most so many times `timeout`. */
const PATIENCE = 3;
/** So many failures in a row begin a pause, which doubles with each further one. */
const FAILURES = 3;
const PAUSE_MS = { first: 250, most: 10_000 };
/** The same after a registry has said that it is asked too much, and not for how long to wait. */
const LIMIT_PAUSE_MS = { first: 2000, most: 60_000 };

let queuesMade = 0;

function zoneOf({ name }: Question): string {
  return parentOf(name.ascii);
}

function isForSale({ questions }: Batch): boolean {
  return questions[0].isFresh;
}

/** The checks that are worth a try in place of one that has failed. */
function retriesOf(questions: Question[], failure: Failure): Batch[] {
  const zones = [...new Set(questions.map(zoneOf))];
  if (failure.mayBeOneZone && zones.length > 1)
    return zones.map((zone) => ({ questions: questions.filter((one) => zoneOf(one) === zone) }));
  if (failure.mayBeFees) return [{ questions, omitsFees: true }];
  const half = questions.length >> 1;
  if (failure.mayBeOneName && half > 0)
    return [{ questions: questions.slice(0, half) }, { questions: questions.slice(half) }];
  if (!failure.mayRepeat || questions[0].isRepeat) return [];
  return [{ questions: questions.map((one) => ({ ...one, isRepeat: true })) }];
}

/** What stands in front of every kind of upstream: the cache, the sharing of checks, the quota and the backoff. */
export class UpstreamQueue {
  private readonly id = ++queuesMade;
  /** By name, the question whose answer further callers share, and which is then remembered. */
  private readonly open = new Map<string, Question>();
  private pending = 0;
  private readonly openByClient = new Map<Client, number>();
  /** The checks to come. A part or a repeat of an earlier one takes no more names. */
  private waiting: Batch[] = [];
  private running = 0;
  private isScheduled = false;
  private failures = 0;
  private pause: { until: number; problem: string } | undefined;

  constructor(
    readonly upstream: Upstream,
    readonly options: UpstreamQueueOptions,
  ) {}

  get isUp(): boolean {
    return (
      this.pause === undefined && this.upstream.obstacle === undefined && this.upstream.problem === undefined
    );
  }

  /** Why it is not up. */
  get problem(): string {
    return this.upstream.obstacle ?? this.pause?.problem ?? this.upstream.problem ?? 'it cannot be reached';
  }

  remembered({ ascii }: Name): Answer | undefined {
    const { cache, stats } = this.options;
    const answer = cache.get(`${this.id} ${ascii}`);
    if (!answer?.until || answer.until <= monotonicNow()) return undefined;
    stats.names.remembered++;
    return answer;
  }

  /** Nothing that the upstream has said of the name so far is used again, nor the answer to a check that is under way. */
  forget({ ascii }: Name): void {
    this.options.cache.delete(`${this.id} ${ascii}`);
    if (this.open.get(ascii)?.isSent) this.open.delete(ascii);
  }

  /** It never rejects. A name that cannot be asked is `unknown` at once. */
  check(name: Name, client: Client, isFresh = false): Answer | Promise<Answer> {
    const { names } = this.options.stats;
    if (isFresh) this.forget(name);
    const shared = this.open.get(name.ascii);
    if (shared) {
      names.shared++;
      if (isFresh && !shared.isFresh) this.promote(shared);
      return shared.answer;
    }
    const refusal = this.refuse(name, client, isFresh);
    names[refusal ? 'refused' : 'asked']++;
    return refusal ?? this.enqueue(name, client, isFresh);
  }

  private get obstacle(): string | undefined {
    return (
      this.upstream.obstacle ??
      (this.pause && monotonicNow() < this.pause.until ? this.pause.problem : undefined)
    );
  }

  /** The waiting check that has room for this name. */
  private batchFor({ ascii }: Name, isFresh: boolean): Batch | undefined {
    const { namesPerCheck, isByZone } = this.upstream;
    return this.waiting.findLast(
      ({ questions, isClosed }) =>
        !isClosed &&
        questions[0].isFresh === isFresh &&
        questions.length < namesPerCheck &&
        (!isByZone || zoneOf(questions[0]) === parentOf(ascii)),
    );
  }

  private refuse(name: Name, client: Client, isFresh: boolean): Answer | undefined {
    const { obstacle } = this;
    if (obstacle) return failedUpstream(obstacle);
    if (this.isFull(client, isFresh))
      return cannotTell('busy', `${REASONS.unknown.busy}: too much is pending upstream`);
    // A place in a check that is going to be made anyway costs nothing.
    const isFree = !this.options.quota.isLimited || this.batchFor(name, isFresh);
    return isFree || this.canAfford(client, isFresh) ? undefined : this.overQuota(isFresh);
  }

  private overQuota(isFresh: boolean): Answer {
    const { stats, troubles, quota } = this.options;
    const isShare = !isFresh && quota.allows(this.waiting.length + 1);
    stats.overQuota++;
    troubles.note(
      'quota-spent',
      isShare ? 'a client has spent its share of the quota' : 'its quota is spent',
    );
    return cannotTell('upstream-quota');
  }

  /** Fresh checks have as much room again, and no client's share holds for them. */
  private isFull(client: Client, isFresh: boolean): boolean {
    const room = LIMITS.upstreamPending;
    if (isFresh) return this.pending >= 2 * room;
    const own = this.openByClient.get(client) ?? 0;
    const share = room * this.options.quota.limits.clientShare;
    return this.pending >= room || (client !== undefined && own >= share);
  }

  /** Whether the quota has room for one more check, after those that would go before it. */
  private canAfford(client: Client, isFresh: boolean): boolean {
    const { waiting, options } = this;
    if (isFresh) return options.quota.left > waiting.filter(isForSale).length;
    const own = waiting.filter(({ questions }) =>
      questions.some((other) => other.client === client && !other.isFresh),
    );
    return options.quota.allows(waiting.length + 1, client, own.length + 1);
  }

  private enqueue(name: Name, client: Client, isFresh: boolean): Promise<Answer> {
    const { open, openByClient } = this;
    const count = (change: number): void => {
      const own = (openByClient.get(client) ?? 0) + change;
      if (own > 0) openByClient.set(client, own);
      else openByClient.delete(client);
      this.pending += change;
    };
    let settle!: (found: Answer) => void;
    const answer = new Promise<Answer>((resolve) => {
      settle = resolve;
    });
    const resolve = (found: Answer): void => {
      if (open.get(name.ascii)?.answer === answer) open.delete(name.ascii);
      count(-1);
      settle(found);
    };
    const question = { name, client, askedAt: monotonicNow(), isFresh, answer, resolve };
    this.place(question);
    open.set(name.ascii, question);
    count(1);
    return answer;
  }

  private place(question: Question): void {
    const batch = this.batchFor(question.name, question.isFresh);
    if (batch) batch.questions.push(question);
    else this.waiting.push({ questions: [question] });
    // Names that come in the same turn of the event loop share checks.
    if (!this.isScheduled) setImmediate(() => this.launch());
    this.isScheduled = true;
  }

  /** Takes a waiting question out of its line, since a checkout now waits for it too. */
  private promote(question: Question): void {
    for (const batch of this.waiting) batch.questions = batch.questions.filter((other) => other !== question);
    this.waiting = this.waiting.filter(({ questions }) => questions.length > 0);
    question.isFresh = true;
    question.askedAt = monotonicNow();
    this.place(question);
  }

  private launch(): void {
    const { quota, timeoutMs } = this.options;
    this.isScheduled = false;
    while (this.waiting.length > 0) {
      const next = this.waiting.find(isForSale) ?? this.waiting[0];
      const { obstacle } = this;
      const isLate = monotonicNow() - next.questions[0].askedAt > PATIENCE * timeoutMs;
      // After a pause, one check shows whether the upstream is back.
      if (!obstacle && !isLate && this.running >= (this.pause ? 1 : this.upstream.width)) return;
      this.waiting.splice(this.waiting.indexOf(next), 1);
      const hasRoom = isForSale(next) ? quota.left >= 1 : quota.allows(1);
      const refusal = obstacle
        ? failedUpstream(obstacle)
        : isLate && cannotTell('busy', `${REASONS.unknown.busy}: it waited too long for its turn upstream`);
      if (refusal || !hasRoom)
        for (const { resolve, isFresh } of next.questions) resolve(refusal || this.overQuota(isFresh));
      else void this.send(next);
    }
  }

  private async send({ questions, omitsFees = false }: Batch): Promise<void> {
    const { quota, stats, troubles, timeoutMs } = this.options;
    const deadline = new AbortController();
    const began = monotonicNow();
    const timer = setTimeout(() => deadline.abort(new TimeoutError('it did not answer in time')), timeoutMs);
    for (const question of questions) question.isSent = true;
    this.running++;
    stats.checks++;
    const [{ isFresh }] = questions;
    quota.spend(isFresh ? [] : questions.map(({ client }) => client));
    if ((quota.used ?? 0) >= LOW_QUOTA) troubles.note('quota-low', 'its quota is nearly spent');
    try {
      const answers = await this.upstream.check(
        questions.map(({ name }) => name),
        deadline.signal,
        omitsFees,
        isFresh,
      );
      if (answers.some(isFailure)) stats.errors.reply++;
      questions.forEach((question, position) => this.answer(question, answers[position], began));
      this.failures = 0;
      if (this.pause && began >= this.pause.until) {
        this.pause = undefined;
        this.options.onProblem(undefined);
      }
    } catch (error) {
      this.fail(questions, deadline.signal.aborted ? deadline.signal.reason : error);
    } finally {
      clearTimeout(timer);
      stats.observe((monotonicNow() - began) / 1000);
      this.running--;
      this.launch();
    }
  }

  private answer({ name, resolve, answer: awaited }: Question, answer: Answer, began: number): void {
    const { cache, takenMs, availableMs } = this.options;
    const isForgotten = this.open.get(name.ascii)?.answer !== awaited;
    if (isFailure(answer)) return resolve(answer);
    // `until` marks it as an upstream's answer, and keeps it out of the packet loop's cache too.
    if (isForgotten || this.isProvisional(name, answer)) return resolve({ ...answer, until: -Infinity });
    // A name may become free at any time, but only a wrong "available" costs money.
    const kept = { ...answer, until: began + (isTaken(answer) ? takenMs : availableMs) };
    cache.set(`${this.id} ${name.ascii}`, kept);
    resolve(kept);
  }

  /** Whether the next check may well say more: the class of a name, or a record where a wrong path gave 404. */
  private isProvisional({ ascii }: Name, answer: Answer): boolean {
    if (answer.availability !== 'available') return false;
    if (answer.quote?.class === 'unknown' || answer.code === 'unpriced') return true;
    return this.upstream.hasShown?.(parentOf(ascii)) === false;
  }

  private fail(questions: Question[], error: unknown): void {
    const isLate = error instanceof TimeoutError;
    const failure =
      error instanceof UpstreamError ? error.failure : ({ kind: isLate ? 'timeout' : 'reply' } as const);
    const { kind, pauseMs }: Failure = failure;
    this.options.stats.errors[kind]++;
    const retries = retriesOf(questions, failure);
    this.waiting.unshift(...retries.map((batch) => ({ ...batch, isClosed: true })));
    if (retries.length > 0) return;

    const problem = messageOf(error);
    for (const { resolve } of questions) resolve(failedUpstream(problem));
    // An odd answer for one name says nothing of the next.
    if (kind === 'reply' || (this.pause && monotonicNow() < this.pause.until && pauseMs === undefined))
      return;
    const strikes = ++this.failures - (kind === 'limit' ? 1 : FAILURES);
    if (strikes < 0 && pauseMs === undefined) return;
    const { first, most } = kind === 'limit' ? LIMIT_PAUSE_MS : PAUSE_MS;
    if (this.pause?.problem !== problem) this.options.onProblem(problem);
    const until = monotonicNow() + (pauseMs ?? Math.min(most, first * 2 ** strikes));
    this.pause = { problem, until: Math.max(until, this.pause?.until ?? 0) };
  }
}
