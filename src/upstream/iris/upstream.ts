import { domainIn, toVerdict, type Answer } from '../../client/answers.js';
import type { Checked } from '../../core/checker.js';
import type { Name } from '../../core/names/name.js';
import type { Rules } from '../../core/policy.js';
import { LIMITS } from '../../core/limits.js';
import { AVAILABLE, cannotTell, isFailure, isTaken, type Verdict } from '../../core/verdict.js';
import type { Details } from '../../protocol/dchk/render.js';
import { detailsOf } from '../../protocol/dreg/details.js';
import type { Access } from '../../protocol/dreg/privacy.js';
import { writeLookup } from '../../protocol/iris/request.js';
import { failedUpstream, type Upstream } from '../upstream.js';
import { judgeAbsence } from './absence.js';
import type { SiblingLink } from './link.js';

export interface IrisOptions {
  rules: () => Rules;
  /** What an anonymous caller may see of the upstream's details; undefined if none are served. */
  details?: () => Access;
}

/** Errors that say something lasting about the name. Any other is the upstream's own trouble. */
const VERDICTS = ['nameNotFound', 'invalidName', 'queryNotSupported'];

/** Another IRIS server. Its link takes any number of lookups at once. */
export class IrisUpstream implements Upstream {
  readonly namesPerCheck = 1;
  readonly width = LIMITS.upstreamPending;

  constructor(
    readonly link: SiblingLink,
    private readonly options: IrisOptions,
  ) {}

  get sessions(): number {
    return Number(this.link.up);
  }

  get obstacle(): string | undefined {
    return this.link.up ? undefined : 'it is down';
  }

  open(): Promise<void> {
    return this.link.maintain();
  }

  close(): Promise<void> {
    return this.link.close();
  }

  async check(
    [name]: readonly Name[],
    _signal: AbortSignal,
    _omitsFees: boolean,
    isFresh: boolean,
  ): Promise<Checked<Details>[]> {
    const registryType = this.link.registryTypes.includes('dchk1') ? 'dchk1' : 'dreg1';
    const lookup = writeLookup({ registryType, entityClass: 'domain-name', entityName: name.ascii });
    const answer = await (isFresh ? this.link.askFresh(lookup) : this.link.ask(lookup));
    const said = toVerdict(answer, name.ascii);
    if (said.code === 'upstream-quota') return [cannotTell(said.code)];
    if (answer.error && !VERDICTS.includes(answer.error.code))
      return [failedUpstream(`it says ${answer.error.code}`)];
    const absence =
      said.availability === 'available' && judgeAbsence(name, this.link.zones, this.options.rules());
    // Where that leaves the name on sale, the upstream's price holds.
    const verdict = absence && absence !== AVAILABLE ? absence : said;
    if (verdict.availability === 'unknown' && isFailure(verdict))
      return [failedUpstream(`it gave no verdict: ${verdict.reason}`)];
    return [{ ...verdict, details: this.details(answer, verdict) }];
  }

  private details(answer: Answer, verdict: Verdict): Details | undefined {
    if (!isTaken(verdict)) return undefined;
    const domain = domainIn(answer, verdict.ascii);
    const access = this.options.details?.();
    if (domain && access) {
      return detailsOf(
        verdict.ascii,
        domain.kind === 'domain' ? { dreg: domain } : { dchk: domain },
        false,
        verdict.zone,
        access,
      );
    }
    return {
      statuses: verdict.statuses.map(({ name, actor, disposition }) => ({ name, actor, disposition })),
    };
  }
}
