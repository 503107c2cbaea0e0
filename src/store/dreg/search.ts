import { RefusedError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { toAscii } from '../../core/names/name.js';
import { hasPrefix, nameIn, Prefix } from '../documents.js';
import { backwardField, backwards, clip, joinParts, Key, LINKS, type Link } from '../keys.js';
import type { Catalogue, Entry } from './catalogue.js';
import type { Result } from '../../protocol/dreg/entities.js';
import {
  ENTITY_CLASSES,
  entityName,
  fieldsOf,
  fold,
  foldMail,
  nameOf,
  namesOf,
  type EntityName,
  type SearchField,
} from '../../protocol/dreg/names.js';
import type { Access } from '../../protocol/dreg/privacy.js';
import { CONTACT_PARAMETERS, HOST_PARAMETERS, type Match, type Query } from '../../protocol/dreg/queries.js';
import { CONTACT_ROLES } from '../../protocol/dreg/shapes.js';

type QueryOf<Kind> = Extract<Query, { kind: Kind }>;
type Pager = (after: string, limit: number) => Promise<string[]>;

const HOST_CLASSES = {
  hostName: 'host-name',
  hostHandle: 'host-handle',
  ipV4Address: 'ipv4-address',
  ipV6Address: 'ipv6-address',
} as const;

/** How many contacts or registrars a search may pass through on the way to its results. */
const MAX_INTERMEDIATE = 1000;

function tooWide(explanation: string): RefusedError {
  return new RefusedError('searchTooWide', explanation);
}

function matches(value: string, { exactMatch, beginsWith = '', endsWith = '' }: Match): boolean {
  return exactMatch === undefined
    ? value.startsWith(beginsWith) && value.endsWith(endsWith)
    : value === exactMatch;
}

function mapMatch(match: Match, change: (text: string) => string): Match {
  return Object.fromEntries(
    Object.entries(match as Record<string, string>).map(([way, text]) => [way, change(text)]),
  );
}

function compared(entityClass: string, text: string): string {
  const name = ENTITY_CLASSES.get(entityClass)?.(text);
  if (name === undefined)
    throw new RefusedError('invalidName', `not a valid name in the class ${entityClass}`);
  return name;
}

/** One run of one search. It reads ranges of an index, never the whole, and throws a RefusedError past its bounds. */
export class Search {
  private rowsLeft: number = LIMITS.searchScanRows;

  constructor(
    private readonly catalogue: Catalogue,
    private readonly access: Access,
    private readonly maxResults: number,
  ) {}

  async run(query: Query): Promise<Entry[]> {
    if (query.kind === 'findContacts') return this.contacts(query, this.maxResults);
    if (query.kind === 'findRegistrarsByName') return this.registrars(query);
    const ids = new Set<string>();
    if (query.kind === 'findDomainsByName') await this.byName(query.namePart, ids);
    else if (query.kind === 'findDomainsByIDN') await this.byIdn(query.namePart.exactMatch ?? '', ids);
    else if (query.kind === 'findDomainsByHost') await this.byHost(query, ids);
    else await this.byContact(query, ids);
    return this.catalogue.load([...this.capped([...ids], this.maxResults)].sort());
  }

  private async registrars({
    baseDomain,
    namePart = {},
  }: QueryOf<'findRegistrarsByName'>): Promise<Result[]> {
    const base = baseDomain ? compared('domain-name', baseDomain) : undefined;
    const found = await this.byField(
      'registrar',
      mapMatch(namePart, fold),
      base ? LIMITS.searchScanRows : this.maxResults,
    );
    const able = (result: Result): boolean =>
      !base ||
      (result.kind === 'registrationAuthority' &&
        !!result.domain?.some((domain) => toAscii(domain) === base));
    return this.capped(found.filter(able), this.maxResults);
  }

  private contacts(query: QueryOf<'findContacts' | 'findDomainsByContact'>, most: number): Promise<Result[]> {
    const field = CONTACT_PARAMETERS.find((parameter) => query[parameter]) ?? 'commonName';
    const match: Match = query[field] ?? {};
    if (match.inDomain === undefined)
      return this.byField(field, mapMatch(match, field === 'eMail' ? foldMail : fold), most);
    const domain = toAscii(match.inDomain);
    if (!domain) throw new RefusedError('invalidSearch', 'inDomain must be a domain name');
    return this.byField('mailDomain', { exactMatch: domain }, most);
  }

  private async byField(field: SearchField, match: Match, most: number): Promise<Result[]> {
    const { exactMatch, beginsWith = '', endsWith = '' } = match;
    const fromEnd = endsWith.length > beginsWith.length;
    const prefix = fromEnd
      ? joinParts([backwardField(field), backwards(endsWith)])
      : joinParts([field, exactMatch ?? beginsWith]) + (exactMatch === undefined ? '' : '\t');
    const ids = new Set<string>();
    await this.scanKeys(prefix, ids, most, ([, value]) => {
      // A clipped value cannot show whether its other end matches.
      return clip(`${value}.`) === value || matches(fromEnd ? backwards(value) : value, match);
    });
    // Matching again on what the caller may see keeps a withheld value from being guessed at.
    const visible = (entry: Entry): entry is Result =>
      entry.kind !== 'serializedReferral' &&
      !!fieldsOf(this.access.redact(entry))[field]?.some((value) => matches(value, match));
    return (await this.catalogue.load([...ids].sort())).filter(visible);
  }

  private async byName(namePart: Match, ids: Set<string>): Promise<void> {
    const beginsWith = fold(namePart.beginsWith ?? '');
    const endsWith = fold(namePart.endsWith ?? '').replace(/(?<=.)\.$/, '');
    const accept = (id: string): boolean => matches(nameIn(id), { beginsWith, endsWith });
    // The zone at the end of a name narrows nothing, so only what stands before it counts.
    if (beginsWith === '' || endsWith.split('.')[0].length > beginsWith.length) {
      return this.scanKeys(joinParts([Key.DomainEnd, backwards(endsWith)]), ids, this.maxResults, (parts) =>
        accept(parts[2]),
      );
    }
    const prefix = Prefix.Domain + beginsWith;
    await this.scan(
      prefix,
      (after, limit) => this.catalogue.store.ids(prefix, after, limit),
      (id) => {
        if (accept(id)) this.add(ids, id, this.maxResults);
      },
    );
  }

  /** The domain, the variants that it names, and the domains that name it as theirs. */
  private async byIdn(text: string, ids: Set<string>): Promise<void> {
    const name: EntityName = ['domain-name', compared('idn', text)];
    const [domain] = await this.catalogue.named(name);
    ids.add(Prefix.Domain + name[1]);
    await this.linked(
      [name, ...(domain?.kind === 'domain' ? namesOf(domain) : [])],
      ['domainVariant'],
      undefined,
      ids,
    );
    for (const variant of (domain?.kind === 'domain' && domain.domainVariant) || []) {
      if (variant.authority !== '') continue;
      for (const id of await this.catalogue.idsNamed(nameOf(variant)))
        if (hasPrefix(id, Prefix.Domain)) ids.add(id);
    }
  }

  private async byHost(query: QueryOf<'findDomainsByHost'>, ids: Set<string>): Promise<void> {
    const parameter = HOST_PARAMETERS.find((candidate) => query[candidate]) ?? 'hostName';
    const entityClass = HOST_CLASSES[parameter];
    const name: EntityName = [entityClass, compared(entityClass, query[parameter]?.exactMatch ?? '')];
    await this.linked(await this.aliases(name), ['nameServer'], query.baseDomain, ids);
  }

  private async byContact(query: QueryOf<'findDomainsByContact'>, ids: Set<string>): Promise<void> {
    const handle = query.contactHandle?.exactMatch;
    const names = handle
      ? await this.aliases(entityName('contact-handle', handle))
      : (await this.contacts(query, MAX_INTERMEDIATE)).flatMap(namesOf);
    await this.linked(names, query.role ? [query.role] : CONTACT_ROLES, query.baseDomain, ids);
  }

  /** A domain may refer to an entity by any of its names. */
  private async aliases(name: EntityName): Promise<EntityName[]> {
    const entries = await this.catalogue.named(name);
    return [name, ...entries.flatMap((entry) => (entry.kind === 'serializedReferral' ? [] : namesOf(entry)))];
  }

  private async linked(
    names: EntityName[],
    links: readonly Link[],
    baseDomain: string | undefined,
    ids: Set<string>,
  ): Promise<void> {
    const suffix = baseDomain && baseDomain !== '.' ? `.${compared('domain-name', baseDomain)}` : '';
    for (const prefix of new Set(names.map((name) => `${joinParts([Key.Linked, ...name])}\t`))) {
      await this.scanKeys(
        prefix,
        ids,
        this.maxResults,
        ([, , , link, id]) => links.includes(LINKS[Number(link)]) && id.endsWith(suffix),
      );
    }
  }

  private scanKeys(
    prefix: string,
    ids: Set<string>,
    most: number,
    accept: (parts: string[]) => boolean,
  ): Promise<void> {
    return this.scan(
      prefix,
      (after, limit) => this.catalogue.store.entries(prefix, after, limit),
      (entry) => {
        const parts = entry.split('\t');
        if (accept(parts)) this.add(ids, parts[parts.length - 1], most);
      },
    );
  }

  private async scan(prefix: string, pager: Pager, visit: (row: string) => void): Promise<void> {
    let after = prefix;
    for (let limit = 128; ; limit = Math.min(4 * limit, 4096)) {
      const rows = await pager(after, limit);
      rows.forEach(visit);
      if (rows.length < limit) return;
      this.rowsLeft -= limit;
      if (this.rowsLeft <= 0) throw tooWide('too many candidates: give more of the name');
      after = rows[limit - 1];
    }
  }

  private add(ids: Set<string>, id: string, most: number): void {
    ids.add(id);
    if (ids.size > most) throw tooWide(`more than ${most} match`);
  }

  private capped<T>(items: T[], most: number): T[] {
    if (items.length > most) throw tooWide(`more than ${most} match`);
    return items;
  }
}
