import { monotonicNow } from '../core/clock.js';

const MINUTE_MS = 60_000;

/** The key under which a caller's share is counted. It is undefined for the server's own questions. */
export type Client = string | undefined;

/** The checks of the last 60 seconds, and whose names were in them. A registry's own minute may begin at any time. */
export class Quota {
  private readonly spent: { at: number; clients: readonly Client[] }[] = [];
  private readonly byClient = new Map<Client, number>();

  /** In checks. `clientShare` is the most of them that one client gets. */
  constructor(
    public perMinute: number,
    public clientShare: number,
  ) {}

  get left(): number {
    const before = monotonicNow() - MINUTE_MS;
    while (this.spent.length > 0 && this.spent[0].at <= before)
      this.charge(this.spent.shift()?.clients ?? [], -1);
    return Math.max(0, this.perMinute - this.spent.length);
  }

  /** Whether there is room for so many more checks, of which `own` are this client's. */
  allows(checks: number, client: Client, own: number): boolean {
    const share = Math.max(1, Math.floor(this.perMinute * this.clientShare));
    return (
      checks <= this.left && (client === undefined || (this.byClient.get(client) ?? 0) + own <= share + 1e-6)
    );
  }

  /** One check, with a client for each of its names. */
  spend(clients: readonly Client[]): void {
    if (this.perMinute === Infinity) return;
    this.spent.push({ at: monotonicNow(), clients });
    this.charge(clients, 1);
  }

  private charge(clients: readonly Client[], sign: number): void {
    for (const client of clients) {
      const spent = (this.byClient.get(client) ?? 0) + sign / clients.length;
      if (spent > 1e-6) this.byClient.set(client, spent);
      else this.byClient.delete(client);
    }
  }
}
