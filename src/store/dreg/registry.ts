import { setImmediate } from 'node:timers/promises';
import type { Checker } from '../../core/checker.js';
import { RefusedError, StoreError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { parseName } from '../../core/names/name.js';
import { REASONS } from '../../core/reasons.js';
import { toText } from '../../core/status/status.js';
import { isNotServed, isTaken } from '../../core/verdict.js';
import { renderUntaken } from '../../protocol/dchk/render.js';
import { toDomain, withStatuses } from '../../protocol/dreg/domain-record.js';
import { ENTITY_CLASSES, entityName } from '../../protocol/dreg/names.js';
import { Access, type AccessPolicy } from '../../protocol/dreg/privacy.js';
import type { Query } from '../../protocol/dreg/queries.js';
import { screenQuery } from '../../protocol/dreg/screen.js';
import { abbreviate, type RegistryType } from '../../protocol/iris/namespaces.js';
import { errorSet, failedSet, type ErrorCode, type ResultSet } from '../../protocol/iris/response.js';
import type { Caller, Registry } from '../../protocol/iris/service.js';
import type { XmlElement } from '../../protocol/xml/element.js';
import type { Catalogue, Entry } from './catalogue.js';
import { Search } from './search.js';

/** Read afresh for each request, so that a reload takes effect. */
export interface DregSettings {
  readonly access: AccessPolicy;
  /** `languages` are primary subtags; if there are none, every language is accepted. */
  readonly search: { maxResults: number; languages: string[] };
}

export interface DregOptions {
  catalogue: Catalogue;
  checker: Checker;
  settings: () => DregSettings;
  onStoreError: (error: StoreError) => void;
  /** Asked about domains under no local zone. */
  sibling?: Registry;
}

/** The registry type dreg1 (RFC 3982), from the store. */
export class DregRegistry implements Registry {
  readonly type = 'dreg1';
  private waiting = 0;
  private lastSearch: Promise<unknown> = Promise.resolve();

  constructor(private readonly options: DregOptions) {}

  lookup(entityClass: string, name: string, caller: Caller): ResultSet | Promise<ResultSet> {
    if (entityClass === 'local') return this.local('dreg1', name, caller);
    if (entityClass === 'domain-name' || entityClass === 'idn')
      return this.guard(() => this.domain(name, caller));
    const comparedForm = ENTITY_CLASSES.get(entityClass);
    if (!comparedForm)
      return errorSet(
        'queryNotSupported',
        `dreg1 has no such entity class: it has ${[...ENTITY_CLASSES.keys(), 'local', 'iris'].join(', ')}`,
      );
    const compared = comparedForm(name);
    if (compared === undefined)
      return errorSet('invalidName', `not a valid name in the class ${entityClass}`);
    return this.guard(async () =>
      this.present(await this.options.catalogue.named([entityClass, compared]), caller),
    );
  }

  /** The class `local`. An entity stored under one registry type also serves the other. */
  local(registryType: RegistryType, name: string, caller: Caller): Promise<ResultSet> {
    return this.guard(async () => {
      const entries = await this.options.catalogue.named(entityName('local', name));
      const own = entries.filter(
        (entry) => abbreviate(('source' in entry ? entry.source : entry).registryType) === registryType,
      );
      const borrowed = entries.map((entry) =>
        entry.kind === 'simpleEntity' ? { ...entry, registryType } : entry,
      );
      return this.present(own.length > 0 ? own : borrowed, caller);
    });
  }

  search(element: XmlElement, caller: Caller): ResultSet | Promise<ResultSet> {
    const access = this.accessOf(caller);
    const query = screenQuery(element, access);
    if (!('kind' in query)) return query;
    const unsupportedLanguages = this.unsupportedLanguages(query);
    if (unsupportedLanguages.length > 0)
      return { error: { code: 'languageNotSupported', unsupportedLanguages } };
    if (this.waiting >= LIMITS.pendingSearches)
      return failedSet('limitExceeded', 'too many searches are waiting');

    // One at a time, with a turn of the event loop between them, so that lookups get through a flood.
    this.waiting++;
    const { catalogue, settings } = this.options;
    const run = async (): Promise<ResultSet> =>
      catalogue.present(await new Search(catalogue, access, settings().search.maxResults).run(query), access);
    const result = this.lastSearch.then(() => this.guard(run)).finally(() => this.waiting--);
    this.lastSearch = result.then(
      () => setImmediate(),
      () => undefined,
    );
    return result;
  }

  private unsupportedLanguages(query: Query): string[] {
    const { languages } = this.options.settings().search;
    const asked = 'language' in query && languages.length > 0 ? (query.language ?? []) : [];
    return asked.filter((tag) => !languages.includes(tag.toLowerCase().split('-')[0]));
  }

  /** Siblings take `nameNotFound` to mean "available", so it follows dchk1's rules. */
  private async domain(text: string, caller: Caller): Promise<ResultSet> {
    const { catalogue, checker, sibling } = this.options;
    const name = parseName(text);
    const entries = typeof name === 'object' ? await catalogue.named(['domain-name', name.ascii]) : [];
    if (entries.length > 0) return this.present(entries, caller);

    const local = checker.judge(name, true);
    if (isNotServed(local) && sibling) return sibling.lookup('domain-name', text, caller);
    const verdict = local.code === 'unconfirmed' ? await checker.check(text, caller) : local;
    if (!isTaken(verdict)) return renderUntaken(verdict);
    // A feed, a list or an upstream holds it, or the index has yet to hear of its removal.
    return this.present([toDomain(verdict.ascii, withStatuses({}, toText(verdict.statuses)), false)], caller);
  }

  private accessOf(caller: Caller): Access {
    return new Access(this.options.settings().access, caller.tier);
  }

  private present(entries: Entry[], caller: Caller): ResultSet | Promise<ResultSet> {
    return entries.length > 0
      ? this.options.catalogue.present(entries, this.accessOf(caller))
      : errorSet('nameNotFound');
  }

  private async guard(work: () => Promise<ResultSet>): Promise<ResultSet> {
    if (!this.options.checker.dataset)
      return failedSet('insufficientResources', REASONS.unknown['not-loaded']);
    try {
      return await work();
    } catch (error) {
      if (error instanceof RefusedError) return errorSet(error.reason as ErrorCode, error.explanation);
      if (!(error instanceof StoreError)) throw error;
      this.options.onStoreError(error);
      return failedSet('insufficientResources', 'the database is not available');
    }
  }
}
