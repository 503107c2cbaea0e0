import type { ServedZone } from '../core/zones.js';
import type { Coverage, Feed, Snapshot } from './feed.js';

interface Report {
  zones: Map<string, Coverage>;
  /** For a feed that has no zone yet. */
  confirmedAt?: number;
  suspended: boolean;
}

export interface ZoneTrust extends ServedZone {
  /** The time of its oldest source. */
  asOf: number;
  freshUntil: number;
  writtenAt?: number;
}

/** Which zones may be on sale, and until when: a zone is as fresh as the oldest of its own sources. */
export class Trust {
  private readonly reports = new Map<Feed, Report>();

  constructor(private readonly feeds: readonly Feed[]) {}

  /** Until every feed has reported, any zone may have a source that is not loaded. */
  get complete(): boolean {
    return this.reports.size === this.feeds.length;
  }

  /** In order of name. */
  get zones(): ZoneTrust[] {
    const zones = new Map<string, ZoneTrust>();
    for (const [feed, report] of this.reports) {
      for (const [name, { delegations, asOf, writtenAt, expiresAt = Infinity, paused }] of report.zones) {
        const other = zones.get(name);
        zones.set(name, {
          name,
          delegations: delegations || (other?.delegations ?? false),
          asOf: Math.min(asOf, other?.asOf ?? Infinity),
          freshUntil: Math.min(
            paused ? -Infinity : expiresAt,
            this.expiry(feed, report, asOf),
            other?.freshUntil ?? Infinity,
          ),
          writtenAt: writtenAt ?? other?.writtenAt,
        });
      }
    }
    return [...zones.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** The worst of all zones and feeds. Both times are Infinity if nothing can age. */
  get worst(): Pick<ZoneTrust, 'asOf' | 'freshUntil'> {
    const worst = { asOf: Infinity, freshUntil: Infinity };
    for (const [feed, report] of this.reports) {
      const asOf = this.asOf(feed);
      worst.asOf = Math.min(worst.asOf, asOf);
      worst.freshUntil = Math.min(worst.freshUntil, this.expiry(feed, report, asOf));
      for (const { expiresAt = Infinity } of report.zones.values())
        worst.freshUntil = Math.min(worst.freshUntil, expiresAt);
    }
    return worst;
  }

  zonesOf(feed: Feed): Snapshot['zones'] {
    return new Map(this.reports.get(feed)?.zones);
  }

  /** The time of a feed's oldest zone. Infinity if it has none. */
  asOf(feed: Feed): number {
    const { zones = [], confirmedAt = Infinity } = this.reports.get(feed) ?? {};
    return [...zones].reduce((oldest, [, { asOf }]) => Math.min(oldest, asOf), confirmedAt);
  }

  replace(feed: Feed, zones: Snapshot['zones']): void {
    this.reports.set(feed, { zones: new Map(zones), suspended: false });
  }

  confirm(feed: Feed, asOf: number): void {
    const report = this.reports.get(feed);
    if (!report) return;
    for (const [name, coverage] of report.zones)
      if (!coverage.paused) report.zones.set(name, { ...coverage, asOf });
    Object.assign(report, { confirmedAt: asOf, suspended: false });
  }

  revise(feed: Feed, revisions: ReadonlyMap<string, Partial<Coverage>>): void {
    const zones = this.reports.get(feed)?.zones;
    for (const [name, coverage] of zones ?? []) zones?.set(name, { ...coverage, ...revisions.get(name) });
  }

  suspend(feed: Feed): void {
    const report = this.reports.get(feed);
    if (report) report.suspended = true;
  }

  private expiry(feed: Feed, { suspended }: Report, asOf: number): number {
    return suspended || !this.complete ? -Infinity : asOf + feed.maxAgeMs;
  }
}
