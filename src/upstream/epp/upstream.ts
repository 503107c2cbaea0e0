import { once } from 'node:events';
import { messageOf } from '../../core/errors.js';
import { backOffMs, Job } from '../../core/job.js';
import type { Name } from '../../core/names/name.js';
import { SerialQueue } from '../../core/steps.js';
import type { Verdict } from '../../core/verdict.js';
import { writeExtension, writeLogin } from '../../protocol/epp/requests.js';
import { readSecret, type Secret } from '../../core/secret.js';
import { UpstreamError, type Upstream } from '../upstream.js';
import { checkNames } from './check.js';
import type { ExtensionSettings } from './extensions/extension.js';
import { agreeOn, givesPrices, withoutPrices } from './extensions/table.js';
import type { Response } from './reply.js';
import { Session, type Endpoint } from './session.js';

export interface EppOptions extends Endpoint, ExtensionSettings {
  user: string;
  password: Secret;
  sessions: number;
  namesPerCheck: number;
  keepAliveMs: number;
  /** Hears when a login begins to fail, and with no problem, when it works again. */
  onProblem(problem: string | undefined): void;
}

/** A login goes on in the background for this long, also after the check that needed it has given up. */
const LOGIN_MS = 10_000;
const LOGOUT_MS = 500;
/** Registries block an account for a day after a few failed logins. */
const MAX_REFUSALS = 2;
/** For so long after a registry has refused one more session, none is tried. */
const CROWDED_MS = 60_000;
/** A login gets one of these for an extension that is not wanted. */
const EXTENSION_ERRORS = [2001, 2003, 2004, 2102, 2103, 2306, 2307];
const REFUSED_AND_CLOSED = 2501;
const SESSION_LIMIT = 2502;

interface Seat {
  session?: Session;
  opening?: Promise<Session>;
  isBusy: boolean;
}

function firstOpening(seats: readonly Seat[]): Seat {
  return seats.find(({ opening }) => opening !== undefined) ?? seats[0];
}

function sendLogin(session: Session, user: string, password: string, signal: AbortSignal): Promise<Response> {
  const { extensions } = session.agreement;
  const logins = extensions.flatMap(({ login }) => login ?? []);
  const uris = extensions.map(({ uri }) => uri);
  const login = writeLogin(session.dialect, user, logins.at(0)?.password ?? password, uris);
  return session.command(login + writeExtension(logins.map(({ xml }) => xml)), signal);
}

/** A registrar's account at a registry: a few sessions that are kept logged in. */
export class EppUpstream implements Upstream {
  readonly namesPerCheck: number;
  isByZone = false;

  private readonly seats: Seat[];
  /** One at a time, so that a wrong password is not tried on every seat. */
  private readonly logins = new SerialQueue();
  private refusals = 0;
  private crowdedUntil = 0;
  private readonly stop = new AbortController();
  private readonly keeping: Job;

  constructor(private readonly options: EppOptions) {
    this.namesPerCheck = options.namesPerCheck;
    this.seats = Array.from({ length: options.sessions }, () => ({ isBusy: false }));
    this.keeping = new Job({
      work: () => this.keepAlive(),
      restMs: (failures) =>
        Math.min(options.keepAliveMs / 2, failures > 0 ? backOffMs(failures + 2) : Infinity),
      onProblem: (error) => options.onProblem(error === undefined ? undefined : messageOf(error)),
      stopping: this.stop.signal,
    });
  }

  get sessions(): number {
    return this.seats.filter(({ session }) => session?.isOpen).length;
  }

  /** A login takes longer than a check may, so no check waits for one while a session is open. */
  get width(): number {
    return Math.max(1, this.sessions);
  }

  get obstacle(): string | undefined {
    return this.refusals < MAX_REFUSALS || this.sessions > 0
      ? undefined
      : 'it has refused the password, which is not tried again until the next reload';
  }

  get problem(): string | undefined {
    return this.sessions === 0 ? this.keeping.problem : undefined;
  }

  async open(): Promise<void> {
    this.refusals = 0;
    this.crowdedUntil = 0;
    await this.keeping.run().catch(() => undefined);
  }

  async check(names: readonly Name[], signal: AbortSignal, omitsFees: boolean): Promise<Verdict[]> {
    const free = this.seats.filter(({ isBusy }) => !isBusy);
    const seat = free.find(({ session }) => session?.isOpen) ?? firstOpening(free);
    seat.isBusy = true;
    if (this.lacksSessions && this.sessions > 0 && this.keeping.problem === undefined) this.keeping.wake();
    try {
      const session = seat.session?.isOpen
        ? seat.session
        : await Promise.race([this.connect(seat), once(signal, 'abort') as Promise<never>]);
      signal.throwIfAborted();
      return await checkNames(session, names, signal, omitsFees);
    } finally {
      seat.isBusy = false;
    }
  }

  async close(): Promise<void> {
    this.stop.abort();
    // A logout waits for a hello that is under way, and its timeout ends both.
    await Promise.allSettled(
      this.seats.map(async ({ session }) =>
        session?.command('<logout/>', AbortSignal.timeout(LOGOUT_MS)).finally(() => session.destroy()),
      ),
    );
    await this.keeping.ended();
  }

  private get lacksSessions(): boolean {
    return this.sessions < (performance.now() < this.crowdedUntil ? 1 : this.seats.length);
  }

  /** Keeps the idle sessions open, and logs the others in. */
  private async keepAlive(): Promise<void> {
    const before = performance.now() - this.options.keepAliveMs / 2;
    const idle = this.seats.flatMap(({ session, isBusy }) =>
      session?.isOpen && !isBusy && session.usedAt < before ? session : [],
    );
    await Promise.allSettled(idle.map((session) => session.hello(AbortSignal.timeout(LOGIN_MS))));
    for (const seat of this.seats) {
      if (seat.session?.isOpen || !this.lacksSessions) continue;
      await this.connect(seat).catch((error: unknown) => {
        if (this.lacksSessions) throw error;
      });
    }
  }

  private connect(seat: Seat): Promise<Session> {
    seat.opening ??= this.logins.run(async () => {
      try {
        seat.session = await this.within((signal) => this.logIn(signal));
        return seat.session;
      } finally {
        seat.opening = undefined;
      }
    });
    return seat.opening;
  }

  private async within<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const deadline = new AbortController();
    const abort = (): void => deadline.abort();
    const timer = setTimeout(abort, LOGIN_MS);
    this.stop.signal.throwIfAborted();
    this.stop.signal.addEventListener('abort', abort);
    return work(deadline.signal).finally(() => {
      clearTimeout(timer);
      this.stop.signal.removeEventListener('abort', abort);
    });
  }

  private async logIn(signal: AbortSignal): Promise<Session> {
    const { user, password } = this.options;
    if (this.refusals >= MAX_REFUSALS)
      throw this.crowded(this.obstacle ?? 'it has refused the password', 'login');
    const secret = readSecret(password) ?? '';
    const session = new Session(this.options);
    await session.greet(signal);
    session.agreement = agreeOn({ ...this.options, offered: session.dialect.offered, password: secret });
    const { extensions } = session.agreement;
    let { code, message } = await sendLogin(session, user, secret, signal);
    if (extensions.some(givesPrices) && EXTENSION_ERRORS.includes(code)) {
      session.agreement = {
        extensions: withoutPrices(extensions),
        priceProblem: `it offers fees, and refuses a login that asks for them (${code})`,
      };
      ({ code, message } = await sendLogin(session, user, secret, signal));
    }
    if (code < 2000) {
      this.refusals = 0;
      this.isByZone = extensions.some(({ isByZone }) => isByZone);
      return session;
    }
    session.destroy();
    // 2501 may be either. It is taken for a refused password unless something says otherwise.
    if (
      code === SESSION_LIMIT ||
      (code === REFUSED_AND_CLOSED && /\bsessions?\b|too many connections/i.test(message))
    )
      throw this.crowded(`it allows no more sessions (${code})`, 'limit');
    // The registry's own trouble says nothing of the password.
    if (code === 2400 || code === 2500)
      throw new UpstreamError(`it cannot take a login just now (${code})`, { kind: 'login' });
    this.refusals++;
    const problem = `it has refused the login of ${user} (${code})`;
    this.options.onProblem(
      this.refusals < MAX_REFUSALS
        ? problem
        : `${problem}; the password is not tried again until the next reload`,
    );
    throw this.crowded(problem, 'login');
  }

  /** No further session is to be had for now, but one that is open can take the check. */
  private crowded(problem: string, kind: 'limit' | 'login'): UpstreamError {
    if (this.sessions > 0) this.crowdedUntil = performance.now() + CROWDED_MS;
    return new UpstreamError(problem, { kind, mayRepeat: this.sessions > 0 });
  }
}
