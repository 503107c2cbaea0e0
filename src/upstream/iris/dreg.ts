import { LRUCache } from 'lru-cache';
import { absenceIn, type Answer } from '../../client/answers.js';
import type { Checker } from '../../core/checker.js';
import { monotonicNow } from '../../core/clock.js';
import { messageOf, TimeoutError } from '../../core/errors.js';
import { parseName } from '../../core/names/name.js';
import type { Rules } from '../../core/policy.js';
import { toText } from '../../core/status/status.js';
import { cannotTell, isNotServed, isTaken, type Available, type Verdict } from '../../core/verdict.js';
import { renderUntaken } from '../../protocol/dchk/render.js';
import { toDomain, withStatuses } from '../../protocol/dreg/domain-record.js';
import { mapReferences, writeReferral, writeResult, type Result } from '../../protocol/dreg/entities.js';
import type { Access } from '../../protocol/dreg/privacy.js';
import { writeQuery } from '../../protocol/dreg/queries.js';
import { screenQuery } from '../../protocol/dreg/screen.js';
import { writeLookup } from '../../protocol/iris/request.js';
import {
  ERROR_CODES,
  errorSet,
  writeResultSet,
  type ErrorCode,
  type ResultSet,
} from '../../protocol/iris/response.js';
import type { Caller, Registry } from '../../protocol/iris/service.js';
import type { XmlElement } from '../../protocol/xml/element.js';
import type { UpstreamStats } from '../stats.js';
import { failedUpstream } from '../upstream.js';
import { judgeAbsence } from './absence.js';
import type { SiblingLink } from './link.js';

export interface DregOptions {
  /** The sibling of the config in force, and for how long its answers are kept. */
  sibling: () =>
    { link: SiblingLink; stats: UpstreamStats; takenMs: number; availableMs: number } | undefined;
  anonymous: () => Access;
  rules: () => Rules;
  checker: Checker;
  cacheBytes: number;
}

/**
 * dreg1 by way of the sibling. It may trust this machine more than it would the caller, so every query is
 * screened, and every result redacted, as for an anonymous caller.
 */
export class SiblingDreg implements Registry {
  readonly type = 'dreg1';
  private readonly cache: LRUCache<string, { answer: Answer; until: number; link: SiblingLink }>;

  constructor(private readonly options: DregOptions) {
    this.cache = new LRUCache({ maxSize: options.cacheBytes });
  }

  async lookup(entityClass: string, entityName: string, caller: Caller): Promise<ResultSet> {
    const set = await this.forward(writeLookup({ registryType: 'dreg1', entityClass, entityName }), caller);
    const isDomain = entityClass === 'domain-name' || entityClass === 'idn';
    if (!isDomain || set.error?.code !== 'nameNotFound' || set.answer?.length) return set;
    const verdict = await this.judgeAbsent(entityName, absenceIn(set.error), caller);
    if (!isTaken(verdict)) return renderUntaken(verdict);
    const domain = toDomain(verdict.ascii, withStatuses({}, toText(verdict.statuses)), false);
    return { answer: [writeResult({ ...domain, authority: verdict.zone })] };
  }

  search(element: XmlElement, caller: Caller): ResultSet | Promise<ResultSet> {
    const query = screenQuery(element, this.options.anonymous());
    return 'kind' in query ? this.forward(writeQuery(query), caller) : query;
  }

  /** That the sibling has no record of a name does not free it of what is known here. */
  private async judgeAbsent(text: string, said: Available, caller: Caller): Promise<Verdict> {
    const { checker, sibling, rules } = this.options;
    const name = parseName(text);
    if (typeof name !== 'object' || !isNotServed(checker.judge(name))) return checker.check(text, caller);
    const verdict = judgeAbsence(name, sibling()?.link.zones ?? new Set(), rules());
    const isFree = verdict.availability === 'available';
    return checker.heldHere(name, isFree) ?? (isFree ? said : verdict);
  }

  private async forward(searchSet: string, { wait }: Caller): Promise<ResultSet> {
    const asked = monotonicNow();
    const sibling = this.options.sibling();
    if (!sibling) return errorSet('queryNotSupported', 'there is no sibling over BEEP any longer');
    const cached = this.cache.get(searchSet);
    if (cached?.link === sibling.link && cached.until > asked) return this.relay(cached.answer);
    const ask = (): Promise<Answer> => sibling.link.ask(searchSet);
    const said = wait ? wait(sibling.link, ask) : ask();
    if (!said) return renderUntaken(cannotTell('busy'));
    sibling.stats.checks++;
    let answer: Answer;
    try {
      answer = await said;
    } catch (error) {
      sibling.stats.errors[error instanceof TimeoutError ? 'timeout' : 'connection']++;
      return renderUntaken(failedUpstream(messageOf(error)));
    } finally {
      sibling.stats.observe((monotonicNow() - asked) / 1000);
    }
    const set = this.relay(answer);
    const until = asked + (answer.error ? sibling.availableMs : sibling.takenMs);
    const size = 4 * (searchSet.length + writeResultSet(set).length);
    if (!set.failed) this.cache.set(searchSet, { answer, until, link: sibling.link }, { size });
    return set;
  }

  /** Bags are dropped: one may be a ticket that the sibling issued to this machine. */
  private relay({ results, referrals, additional, error }: Answer): ResultSet {
    if (error && !Object.hasOwn(ERROR_CODES, error.code))
      return errorSet('queryNotSupported', error.explanation);
    const access = this.options.anonymous();
    const write = (result: Result): string =>
      writeResult(mapReferences(access.redact(result), (reference) => ({ ...reference, bagRef: undefined })));
    const pointers = referrals.map((referral) =>
      writeReferral(access.redactReferral({ ...referral, bagRef: undefined })),
    );
    return {
      answer: [...results.map(write), ...pointers],
      additional: additional.map(write),
      error: error && { ...error, code: error.code as ErrorCode },
      failed: error?.code === 'limitExceeded' || error?.code === 'insufficientResources',
    };
  }
}
