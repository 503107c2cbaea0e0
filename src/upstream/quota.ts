import { monotonicNow } from '../core/clock.js';

/** The periods that a quota is counted in. A registry's own may begin at any time, so each slides. */
const PERIOD_MS = { minute: 60_000, hour: 3_600_000, day: 86_400_000 };
export type Period = keyof typeof PERIOD_MS;
export const PERIODS = Object.keys(PERIOD_MS) as Period[];

/** Checks are counted in so many slots to a period. A slot counts until its last check is a period old. */
const SLOTS = 60;
/** A slot forgets the client that has been quiet the longest. */
const CLIENTS_PER_SLOT = 256;
/** The share of each limit that a crash is taken to have spent since the last save. */
const ADVANCE = 0.02;
/** With this share of it used, a quota is nearly spent. */
export const LOW_QUOTA = 0.8;
/** For the rounding of shares. */
const EPSILON = 1e-6;

/** The key under which a caller's share is counted. It is undefined for the server's own questions. */
export type Client = string | undefined;

/** In checks. */
export interface QuotaLimits extends Record<Period, number> {
  /** The share of each limit that only fresh checks may spend. */
  reserve: number;
  /** The most of the rest that one client gets. */
  clientShare: number;
}

export const NO_LIMITS: QuotaLimits = {
  minute: Infinity,
  hour: Infinity,
  day: Infinity,
  reserve: 0,
  clientShare: 1,
};

/** One period of a quota, as it is saved. */
export interface SavedPeriod {
  period: Period;
  slots: { ageMs: number; checks: number }[];
  /** The checks to count as spent, for those that may follow the save. */
  advance: number;
}

interface Slot {
  first: number;
  last: number;
  checks: number;
  byClient: Map<string, number>;
}

/** The checks of the last minute, hour and day at one server, and whose names were in them. */
export class Quota {
  private readonly slots: Record<Period, Slot[]> = { minute: [], hour: [], day: [] };
  /** How many more checks may be made before the next save has to begin. */
  private covered = 0;

  /** `onUnsaved` hears when it is time for a save. */
  constructor(
    public limits: QuotaLimits,
    private readonly onUnsaved?: () => void,
  ) {}

  /** The periods that have a limit. */
  private get limited(): Period[] {
    return PERIODS.filter((period) => this.limits[period] < Infinity);
  }

  get isLimited(): boolean {
    return this.limited.length > 0;
  }

  /** By the tightest limit, with the reserve. */
  get left(): number {
    return Math.max(0, Math.min(...this.limited.map((period) => this.limits[period] - this.spent(period))));
  }

  /** The share of the tightest limit that is spent, outside the reserve. Undefined with no limit. */
  get used(): number | undefined {
    const shares = this.limited.map((period) => this.spent(period) / Math.max(1, this.common(period)));
    return shares.length > 0 ? Math.min(1, Math.max(...shares)) : undefined;
  }

  /** Whether there is room, outside the reserve, for so many more checks, of which `own` are this client's. */
  allows(checks: number, client?: Client, own = checks): boolean {
    const { clientShare } = this.limits;
    return this.limited.every((period) => {
      const common = this.common(period);
      if (this.spent(period) + checks > common) return false;
      if (client === undefined) return true;
      const had = this.current(period).reduce((sum, { byClient }) => sum + (byClient.get(client) ?? 0), 0);
      return had + own <= Math.max(1, Math.floor(common * clientShare)) + EPSILON;
    });
  }

  /** One check, with a client for each of its names. All periods count it, since a reload may give them a limit. */
  spend(clients: readonly Client[]): void {
    if (!this.isLimited) return;
    for (const period of PERIODS) {
      const { byClient } = this.add(period, 1, monotonicNow());
      for (const client of clients) if (client !== undefined) charge(byClient, client, 1 / clients.length);
    }
    this.covered--;
    if (this.covered < 0) this.onUnsaved?.();
  }

  /** What is spent, with no word of the clients. After the last save, no check follows. */
  save(isLast: boolean): SavedPeriod[] {
    const advanceOf = (period: Period): number => Math.ceil(this.limits[period] * ADVANCE);
    // The other half is for the checks that are made while the next save is written.
    this.covered = this.isLimited ? Math.min(...this.limited.map(advanceOf)) / 2 : 0;
    return PERIODS.map((period) => ({
      period,
      slots: this.current(period).map(({ last, checks }) => ({ ageMs: monotonicNow() - last, checks })),
      advance: !isLast && this.limited.includes(period) ? advanceOf(period) : 0,
    })).filter(({ slots, advance }) => slots.length > 0 || advance > 0);
  }

  /** Call it before the first check. */
  restore(saved: readonly SavedPeriod[], sinceSaveMs: number): void {
    const now = monotonicNow();
    for (const { period, slots, advance } of saved) {
      for (const { ageMs, checks } of slots) this.add(period, checks, now - sinceSaveMs - ageMs);
      if (advance > 0) this.add(period, advance, now);
    }
  }

  /** The checks outside the reserve. */
  private common(period: Period): number {
    return Math.floor(this.limits[period] * (1 - this.limits.reserve) + EPSILON);
  }

  private current(period: Period): Slot[] {
    const slots = this.slots[period];
    const before = monotonicNow() - PERIOD_MS[period];
    while (slots.length > 0 && slots[0].last <= before) slots.shift();
    return slots;
  }

  private spent(period: Period): number {
    return this.current(period).reduce((sum, { checks }) => sum + checks, 0);
  }

  private add(period: Period, checks: number, at: number): Slot {
    const slots = this.current(period);
    let slot = slots.at(-1);
    if (!slot || at - slot.first >= PERIOD_MS[period] / SLOTS) {
      slot = { first: at, last: at, checks: 0, byClient: new Map() };
      slots.push(slot);
    }
    slot.last = Math.max(slot.last, at);
    slot.checks += checks;
    return slot;
  }
}

function charge(byClient: Map<string, number>, client: string, checks: number): void {
  const had = byClient.get(client) ?? 0;
  // A map keeps its keys in the order in which they were put in.
  byClient.delete(client);
  byClient.set(client, had + checks);
  const [quietest] = byClient.keys();
  if (byClient.size > CLIENTS_PER_SLOT) byClient.delete(quietest);
}

/** All quotas of a server. They outlive the entries of `upstreams`, so no reload gives a check back. */
export class Quotas {
  readonly byKey = new Map<string, Quota>();
  /** Hears when it is time for a save. */
  onUnsaved: (() => void) | undefined;

  of(key: string): Quota {
    const quota = this.byKey.get(key) ?? new Quota(NO_LIMITS, () => this.onUnsaved?.());
    this.byKey.set(key, quota);
    return quota;
  }
}
