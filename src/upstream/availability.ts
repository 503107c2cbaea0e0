import { LRUCache } from 'lru-cache';
import { domainIn, toFinding, type Answer } from '../client/answers.js';
import type { Checked, Sibling } from '../dchk/checker.js';
import {
  AVAILABLE,
  failure,
  FINDINGS,
  isTaken,
  UNSERVED,
  UNSOUND,
  Verdict,
  type Finding,
} from '../dchk/verdict.js';
import { detailsOf } from '../dreg/details.js';
import type { Access } from '../dreg/privacy.js';
import { messageOf } from '../errors.js';
import { writeLookup } from '../iris/request.js';
import { COUNTER, type Counters } from '../metrics/counters.js';
import { parentOf, zoneOf, type Name } from '../names/name.js';
import { fromText } from '../status/status.js';
import type { SiblingLink } from './link.js';

export interface AvailabilityOptions {
  takenMs: number;
  availableMs: number;
  cacheBytes: number;
  /** What an anonymous caller may see of the sibling's details; undefined if none are served. */
  details?: () => Access;
}

/** Errors that say something lasting about the name. Any other is the sibling's own trouble. */
const VERDICTS = ['nameNotFound', 'invalidName', 'queryNotSupported'];
const ENTRY_OCTETS = 1024;

/** Asks the sibling about names under no local zone. */
export class SiblingAvailability implements Sibling {
  private readonly cache: LRUCache<string, Checked & { until: number }>;

  constructor(
    private readonly link: SiblingLink,
    private readonly options: AvailabilityOptions,
    private readonly counters: Counters,
  ) {
    this.cache = new LRUCache({
      maxSize: options.cacheBytes,
      sizeCalculation: ({ details }) => ENTRY_OCTETS + 2 * JSON.stringify(details ?? '').length,
    });
  }

  async check(name: Name): Promise<Checked> {
    const asked = Date.now();
    const cached = this.cache.get(name.ascii);
    if (cached && cached.until > asked) {
      this.counters[COUNTER.upstream_queries.cached]++;
      return cached;
    }
    try {
      const registryType = this.link.registryTypes.includes('dchk1') ? 'dchk1' : 'dreg1';
      const answer = await this.link.ask(
        writeLookup({ registryType, entityClass: 'domain-name', entityName: name.ascii }),
      );
      if (answer.error && !VERDICTS.includes(answer.error.code))
        return failure(`the sibling says ${answer.error.code}`);
      const finding = registryType === 'dchk1' ? toFinding(answer, name.ascii) : this.translate(answer, name);
      // A name may become free or served at any time, but only a wrong "available" costs money.
      const until = asked + (isTaken(finding) ? this.options.takenMs : this.options.availableMs);
      const checked = { ...finding, until, details: this.details(answer, finding) };
      this.cache.set(name.ascii, checked);
      return checked;
    } catch (error) {
      return failure(`the sibling cannot be asked: ${messageOf(error)}`);
    }
  }

  /** dreg1's `nameNotFound` says only that there is no record. Whether the name is for sale is for us to work out. */
  private translate(answer: Answer, { ascii, unicode, sound }: Name): Finding {
    const finding = toFinding(answer, ascii);
    const { zones } = this.link;
    if (finding !== AVAILABLE) return finding;
    if ([...zones].some((zone) => zone === ascii || (zone.endsWith(`.${ascii}`) && zoneOf(ascii, zones)))) {
      return {
        availability: 'reserved',
        ascii,
        unicode,
        zone: ascii,
        statuses: fromText('reserved inactive'),
      };
    }
    if (zones.has(parentOf(ascii))) return sound ? AVAILABLE : UNSOUND;
    return zoneOf(ascii, zones) ? (FINDINGS.get(Verdict.TooDeep) ?? UNSERVED) : UNSERVED;
  }

  private details(answer: Answer, finding: Finding): Checked['details'] {
    if (!isTaken(finding)) return undefined;
    const domain = domainIn(answer, finding.ascii);
    const access = this.options.details?.();
    if (domain && access) {
      return detailsOf(
        finding.ascii,
        domain.kind === 'domain' ? { dreg: domain } : { dchk: domain },
        false,
        finding.zone,
        access,
      );
    }
    return {
      statuses: finding.statuses.map(({ name, actor, disposition }) => ({ name, actor, disposition })),
    };
  }
}
